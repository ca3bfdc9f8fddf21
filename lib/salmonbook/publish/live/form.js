// The form that `salmonbook serve` adds to a chapter's page. All that comes from a user is set as text.
(async () => {
  const chapter = document.currentScript.dataset.chapter;
  const article = document.querySelector("article.bd-article");
  const READING = ["columns", "ignore", "sheet", "decimal", "encoding", "ages"];
  const ROLES = ["stock", "brood_year", "return_year", "spawners", "recruits", "run", "catch"];
  const BEHIND = "The page below does not have these entries yet.";
  const KEPT = "The last good page is as it was.";

  function make(tag, properties = {}, ...children) {
    const element = Object.assign(document.createElement(tag), properties);
    element.append(...children);
    return element;
  }

  function table(caption, header, rows) {
    const line = (tag, cells) => make("tr", {}, ...cells.map((cell) => make(tag, {}, cell)));
    const body = make("tbody", {}, ...rows.map((row) => line("td", row)));
    const whole = make("table", {}, make("caption", {}, caption), make("thead", {}, line("th", header)), body);
    return make("div", { className: "sb-table", tabIndex: 0 }, whole);
  }

  const button = (text, onclick) => make("button", { type: "button", onclick }, text);
  const pause = (time) => new Promise((resolve) => setTimeout(resolve, time));
  const number = (value) => (value === null ? "none" : value.toLocaleString("en", { maximumSignificantDigits: Math.abs(value) < 1 ? 2 : 3 }));

  function typed(value) {
    if (value === null || Array.isArray(value) || typeof value !== "object") return String(value ?? "");
    return Object.entries(value).map((pair) => pair.join("=")).join(",");
  }

  async function ask(action, sent) {
    const body = sent instanceof Blob ? sent : JSON.stringify({ chapter, ...sent });
    const response = await fetch(`/_live/${action}`, { method: "POST", body }).catch(() => {
      throw new Error("The server does not answer. Run salmonbook serve again, and open its new address.");
    });
    const isJson = response.headers.get("Content-Type")?.includes("json");
    const answer = isJson ? await response.json() : { message: await response.text() };
    if (!response.ok) throw new Error(answer.message);
    return answer;
  }

  let shown = await ask("form");
  let job = null;
  const values = Object.fromEntries(shown.fields.map((field) => [field.name, field.value]));
  const setters = {};
  const takesAnyTable = "ages" in values && "data" in values;
  const status = make("p", { role: "status" });
  const [reading, outcome, again] = [make("div"), make("div"), make("div")];
  const run = make("button", { type: "submit" }, "Run");
  const cancel = Object.assign(button("Cancel", () => ask("cancel", { job }).catch(fail)), { hidden: true });

  function say(message, failed = false) {
    status.textContent = message;
    status.className = failed ? "sb-failed" : "";
  }

  const fail = (error) => say(error.message, true);

  function set(name, value) {
    values[name] = value;
    setters[name]?.(value);
    say(BEHIND);
  }

  function control(field) {
    const id = `sb-${field.name}`;
    const { name } = field;
    if (field.control === "file") {
      const input = make("input", { id, type: "file", hidden: true, onchange: () => input.files[0] && upload(name, input.files[0]) });
      const [inUse, remove] = [make("span"), button("Remove", () => chooseFile(name, null))];
      setters[name] = (file) => {
        input.value = "";
        inUse.textContent = file ? ` Using ${file.name} ` : "";
        remove.hidden = !file;
      };
      return make("span", {}, input, button("Choose a file…", () => input.click()), inUse, remove);
    }
    const options = field.choices.map((choice) => make("option", { value: choice }, choice || "(not given)"));
    const isSwitch = field.control === "switch";
    const input = options.length ? make("select", {}, ...options) : make("input", { type: isSwitch ? "checkbox" : "text" });
    Object.assign(input, { id, title: `Give ${field.hint}` });
    input.oninput = () => {
      values[name] = isSwitch ? input.checked : input.value;
      say(BEHIND);
    };
    input.onchange = () => READING.includes(name) && read();
    setters[name] = (value) => (isSwitch ? (input.checked = value) : (input.value = typed(value)));
    return input;
  }

  function row(field) {
    const label = make("label", { htmlFor: `sb-${field.name}` }, field.name);
    const made = make("div", { className: `sb-field sb-${field.control}` }, label, control(field), make("small", {}, field.meaning));
    made.dataset.name = field.name;
    setters[field.name](field.value);
    return made;
  }

  async function upload(name, file) {
    try {
      await chooseFile(name, await ask(`upload?name=${encodeURIComponent(file.name)}`, file), true);
    } catch (error) {
      fail(error);
    }
  }

  // How the last file was read says nothing of the next.
  async function chooseFile(name, file, thenRun = false) {
    set(name, file);
    if (name !== "data") return;
    for (const other of [...READING, ...(takesAnyTable ? ["stock", "covariate"] : [])]) if (other in values) set(other, null);
    if ((await read()) && thenRun) await start();
  }

  async function settle({ columns = {}, ignore = [], ...others }, thenRun) {
    const pairs = (text) => Object.fromEntries(text.split(",").filter(Boolean).map((pair) => pair.split("=")));
    const named = typeof values.columns === "string" ? pairs(values.columns) : values.columns;
    const left = typeof values.ignore === "string" ? values.ignore.split(",").filter(Boolean) : values.ignore;
    const changed = [...Object.values(columns), ...ignore];
    const chosen = { ...Object.fromEntries(Object.entries(named ?? {}).filter(([, n]) => !changed.includes(n))), ...columns };
    const ignored = [...(left ?? []).filter((name) => !changed.includes(name)), ...ignore];
    set("columns", Object.keys(chosen).length ? chosen : null);
    set("ignore", ignored.length ? ignored : null);
    for (const [name, value] of Object.entries(others)) set(name, value);
    if ((await read()) && thenRun) await start();
  }

  function picker(label, prompt, choices, thenRun) {
    const options = [prompt, ...choices.map((choice) => choice.label)].map((text) => make("option", {}, text));
    const list = make("select", { ariaLabel: label }, ...options);
    list.onchange = () => list.selectedIndex && settle(choices[list.selectedIndex - 1].options, thenRun);
    return list;
  }

  // Shows the table as it was understood, and tells whether it was.
  async function read() {
    reading.replaceChildren();
    if (!takesAnyTable || !values.data) return false;
    const found = await ask("read", { values }).catch((error) => ({ question: error.message, choices: [] }));
    if (found.question) {
      const list = found.choices.length ? [picker("Settle the doubt", "Choose…", found.choices, true)] : [];
      reading.replaceChildren(make("p", { className: "sb-failed", role: "alert" }, found.question), ...list);
      return false;
    }
    const roles = found.roles.map(([name, role]) => {
      const choices = ROLES.map((other) => ({ label: other, options: { columns: { [other]: name } } }));
      return [name, role, picker(`Another role for ${name}`, "Change…", [...choices, { label: "ignore it", options: { ignore: [name] } }])];
    });
    const stocks = found.stocks.map((stock) => ({ label: stock, options: { stock } }));
    const rows = table(`${found.rows.length} of ${found.length} rows`, found.header, found.rows);
    const remarks = make("ul", {}, ...found.remarks.map((remark) => make("li", {}, remark)));
    reading.replaceChildren(
      ...(found.stocks.length > 1 ? [picker("Stock", `Choose one of its ${found.stocks.length} stocks…`, stocks, true)] : []),
      table(`How ${values.data.name} was understood`, ["Column", "Its role", "Another role"], roles),
      make("details", {}, make("summary", {}, "The table as it was read, and remarks"), rows, remarks),
    );
    return true;
  }

  const result = (name) => make("a", { href: `results/${chapter}/${name}`, download: name }, name);

  function showRecipe() {
    if (!shown.run) return;
    const href = `data:text/yaml;charset=utf-8,${encodeURIComponent(shown.file)}`;
    const reports = shown.results.filter((name) => name.endsWith(".html"));
    const write = () => (set("reports", true), start());
    again.replaceChildren(
      make("p", {}, "This page is made by ", make("code", {}, shown.command), ", or from its ",
        make("a", { href, download: `${chapter}.yml` }, "parameter file"), "."),
      make("p", {}, ...(reports.length ? ["Download: ", ...reports.flatMap((name) => [result(name), " "])] : [])),
      ...("reports" in values && !reports.length ? [button("Write the reports to download", write)] : []),
    );
  }

  async function refresh() {
    shown = await ask("form");
    const page = new DOMParser().parseFromString(await (await fetch(location.pathname)).text(), "text/html");
    for (const part of ["article.bd-article", ".bd-toc-nav"]) {
      document.querySelector(part)?.replaceChildren(...(page.querySelector(part)?.childNodes ?? []));
    }
    document.dispatchEvent(new Event("toggle")); // draws the charts
    if (window.MathJax?.typesetPromise) MathJax.typesetPromise([article]);
    else for (const script of page.querySelectorAll("script[src*=mathjax]")) document.head.append(make("script", { src: script.getAttribute("src") }));
    showRecipe();
  }

  async function start() {
    if (run.disabled) return say("Another run is under way. Press Run when it ends.", true);
    run.disabled = true;
    try {
      let news;
      const sent = JSON.stringify(values);
      ({ job } = await ask("run", { values }));
      cancel.hidden = false;
      while (["waiting", "running"].includes((news = await ask("news", { job })).state)) {
        say(`${news.message} (${news.seconds} s)`);
        await pause(100);
      }
      if (news.state !== "done") return say(`${news.message ?? "Cancelled."} ${KEPT}`, news.state === "failed");
      await refresh();
      const rows = news.headlines.map(([name, before, after]) => [name, number(before), number(after)]);
      outcome.replaceChildren(rows.length ? table("Headline numbers", ["Result", "Before", "After"], rows) : "");
      say(`Done in ${news.seconds} s. ${sent === JSON.stringify(values) ? "The page below is up to date." : BEHIND}`);
    } catch (error) {
      say(`${error.message} ${KEPT}`, true);
    } finally {
      [run.disabled, cancel.hidden] = [false, true];
    }
  }

  // Otherwise this page's links would give another run's tables.
  async function keepUp() {
    if (run.disabled || document.hidden || (await ask("form")).run === shown.run || run.disabled) return;
    await refresh();
    outcome.replaceChildren();
    say("Another tab or build ran this chapter, and the page below now shows that run. Your entries here are as you left them.");
  }

  const first = shown.fields.filter((field) => takesAnyTable && field.name === "data");
  const rest = make("div", { className: "sb-fields" }, ...shown.fields.filter((field) => !first.includes(field)).map(row));
  const reset = () => {
    for (const field of shown.fields) set(field.name, field.default ?? null);
    read();
  };
  const form = make(
    "form",
    { onsubmit: (event) => (event.preventDefault(), start()) },
    ...(takesAnyTable ? [make("p", {}, "Drop your spreadsheet on this page. It stays on this computer.")] : []),
    ...first.map(row),
    reading,
    takesAnyTable ? make("details", {}, make("summary", {}, "Options"), rest) : rest,
    run,
    cancel,
    button("Back to the defaults", reset),
  );
  const fold = make("details", { open: takesAnyTable || !shown.run }, make("summary", {}, "Try a what-if"), form, status, outcome, again);
  const panel = make("section", { className: "sb-live mathjax_ignore", ariaLabel: "Run this chapter again" }, fold);
  article.before(panel);
  showRecipe();
  read();
  setInterval(() => keepUp().catch(() => {}), 2000);
  if ("data" in values) {
    document.ondragover = (event) => (event.preventDefault(), panel.classList.add("sb-dropping"));
    document.ondragleave = () => panel.classList.remove("sb-dropping");
    document.ondrop = (event) => {
      event.preventDefault();
      panel.classList.remove("sb-dropping");
      fold.open = true;
      const name = event.target.closest?.(".sb-file")?.dataset.name ?? "data";
      if (event.dataTransfer.files[0]) upload(name, event.dataTransfer.files[0]);
    };
  }
})();
