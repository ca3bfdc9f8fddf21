// The panel that `salmonbook serve` adds to a page. On a dropped file it shows the answer at once, and then has
// the chapter's page built. On any chapter it runs a what-if.
import * as shown from "./answer.js";
import { Fields, READING } from "./fields.js";
import * as page from "./page.js";
import { HOME, ask, button, fileButton, follow, make, upload } from "./parts.js";

// The chapters that take any table, each with its first task and the field that most users want.
const ANY_TABLE = {
  your_stock: { task: "goal", field: "escapement_goal" },
  your_fishery: { task: "fishery", field: "benchmarks" },
  in_season: { task: "in_season", field: "escapement_goal" },
};
const NO_FORM = { fields: [{ name: "data", label: "Your file", meaning: "", control: "file", value: null }], run: null };
const BEHIND = "The entries in the form have not been run yet. Press Run.";
const KEPT = "The last good page is as it was.";
const OF_ANY_STOCK = READING.filter((name) => name !== "ages");
const MEMORY = `salmonbook ${HOME}`;

// What this tab is doing. It is kept over a reload. `answer` and `job` are the keys of the server's work, which
// both have the entries that were `sent`. `run` names the run that was last built for that answer.
const state = {
  chapter: document.querySelector("meta[name=sb-chapter]").content,
  task: null,
  overview: false,
  sent: null,
  answer: null,
  job: null,
  run: null,
};
const FIRST_TASK = ANY_TABLE[state.chapter]?.task; // for a new file, that of the page which the user opened
let form; // the chapter's, with the run behind its page
let fields;
let attempt = 0; // counts the user's requests, so that an older one knows to stop
let isBusy = false;
let pageIsAside = false;

const top = make("div", { className: "sb-top" });
const choices = make("span");
const answer = make("div", { className: "sb-answer" });
const understood = make("div");
const options = make("form", { onsubmit: (event) => (event.preventDefault(), start()) });
const status = make("span", { role: "status" });
const cancel = button("Cancel", stop, { hidden: true });
const cleared = make("p");
const outcome = make("div");
const recipe = make("div");
const panel = make("section", { className: "sb-live mathjax_ignore", ariaLabel: "Run this again" });

const takesAnyTable = () => !state.chapter || (state.chapter in ANY_TABLE && fields.has("data"));
const inWords = (message) => fields.inWords(message);

function say(message, failed = false) {
  status.textContent = inWords(message);
  status.className = failed ? "sb-failed" : "";
}

function remember() {
  sessionStorage.setItem(MEMORY, JSON.stringify({ ...state, values: fields.values, page: location.pathname }));
}

// ---- The form

async function loadForm() {
  // An older copy of the book may lack the chapter, and then there is an answer with no page.
  const ifRefused = (error) => (error.cause === 400 ? NO_FORM : Promise.reject(error));
  form = state.chapter ? await ask("form", { chapter: state.chapter }).catch(ifRefused) : NO_FORM;
  fields = new Fields(form, { onEdit: () => isBusy || say(BEHIND), onFile: takeFile });
  recipe.replaceChildren(...page.recipe(form));
  layOut();
}

// Where any table will do, its file and answer come first, and most fields are folded.
function layOut(neededField) {
  const { data, ...others } = fields.rows;
  const box = (rows) => make("div", { className: "sb-fields" }, ...rows);
  const run = make("p", {}, make("button", { type: "submit" }, "Run"), fields.changes, button("Back to the defaults", reset));
  const progress = make("p", { className: "sb-progress" }, status, cancel);
  if (!takesAnyTable()) {
    options.replaceChildren(box(Object.values(fields.rows)), run);
    const isOpen = !form.run || Boolean(state.job);
    panel.replaceChildren(make("details", { open: isOpen }, make("summary", {}, "Try a what-if"), options, cleared, progress, outcome, recipe));
    return;
  }
  const inView = [neededField, ANY_TABLE[state.chapter]?.field].filter((name) => name in others);
  const folded = Object.entries(others).filter(([name]) => !inView.includes(name));
  const wasOpen = options.querySelector("details")?.open;
  const more = make("details", { open: wasOpen }, make("summary", {}, "More options"), box(folded.map(([, row]) => row)));
  options.replaceChildren(...(folded.length ? [box(inView.map((name) => others[name])), more, run] : []));
  showFile();
  panel.replaceChildren(top, cleared, progress, answer, understood, options, outcome, recipe);
}

function showFile() {
  const file = fields.values.data;
  const choose = fileButton(file ? "Another file…" : "Choose a file…", "sb-data", (chosen) => takeFile("data", chosen));
  top.classList.toggle("sb-empty", !file);
  if (file) {
    top.replaceChildren(make("strong", {}, file.name), choose, choices);
  } else {
    const offer = "Spawners and recruits, runs, escapements or daily counts, in Excel or CSV. It stays on this computer.";
    top.replaceChildren(make("strong", {}, "Drop your spreadsheet here"), choose, make("small", {}, offer));
  }
}

async function reset() {
  await stop();
  fields.clear();
  forgetAnswer();
  layOut();
  start();
}

function forgetAnswer() {
  Object.assign(state, { task: null, overview: false, answer: null });
  for (const part of [choices, answer, understood, outcome, cleared]) part.replaceChildren();
}

// ---- A new file, stock or task

async function takeFile(name, file) {
  await stop();
  let isTaken = false;
  await attempting(async (wanted) => {
    if (file) say(`Reading ${file.name}`);
    const kept = file && (await upload(file));
    if (!wanted()) return;
    if (name === "data") clearForNewFile();
    fields.set(name, kept);
    isTaken = true;
  });
  if (!isTaken) return;
  if (!takesAnyTable()) return say(BEHIND);
  showFile();
  start();
}

// With no old file, an entry that has not been run yet was made for the new one.
function clearForNewFile() {
  const { data, ...old } = fields.clearRiver(fields.values.data ? [] : [...fields.edited]);
  fields.edited.clear();
  forgetAnswer();
  offerBack(old, "file");
}

// A stock or a sheet that is typed in names another river too.
function clearForTypedRiver() {
  const isNew = (name) => fields.edited.has(name) && fields.values[name] !== state.sent?.[name];
  const what = ["sheet", "stock"].find(isNew);
  if (!what || !takesAnyTable() || !fields.values.data) return;
  const ofTheFile = what === "stock" ? OF_ANY_STOCK : [];
  offerBack(fields.clearRiver(["data", "all_stocks", ...ofTheFile, ...fields.edited]), what);
}

function offerBack(old, what) {
  const labels = fields.all.filter(({ name }) => name in old && name !== "stock").map(({ label }) => label);
  const putBack = () => {
    for (const [name, value] of Object.entries(old)) fields.set(name, value);
    cleared.replaceChildren();
    start();
  };
  cleared.replaceChildren();
  if (labels.length) cleared.append(`Cleared for the new ${what}: ${labels.join(", ")}. `, button("Put them back", putBack));
}

function chooseStock(stock) {
  const hadOne = fields.values.stock || state.overview;
  const { stock: _, all_stocks, ...old } = hadOne ? fields.clearRiver(["data", ...OF_ANY_STOCK]) : {};
  offerBack(old, "stock");
  state.overview = stock === null;
  fields.set("stock", stock);
  if (fields.has("all_stocks")) fields.set("all_stocks", state.overview);
  start();
}

function settle(reading) {
  fields.settle(reading);
  start();
}

async function chooseTask(task) {
  await stop();
  state.task = task.name;
  await switchChapter(task.chapter, fields.values);
  start();
}

// Another chapter means other things by its options, so only the file, its reading and the stock go along.
async function switchChapter(chapter, old) {
  if (chapter === state.chapter) return;
  const carried = ["data", "stock", "quick", ...READING];
  const lost = fields.changedOptions.filter(({ name }) => !carried.includes(name)).map(({ label }) => label);
  cleared.querySelector("button")?.remove(); // it would put back the other chapter's
  if (lost.length) cleared.replaceChildren(`Cleared, since they were for another tab: ${lost.join(", ")}.`);
  state.chapter = chapter;
  await loadForm();
  fields.clear();
  for (const name of carried) fields.set(name, old[name] ?? fields.values[name] ?? null);
  if (fields.has("all_stocks") && old.stock) fields.set("all_stocks", false);
  if (form !== NO_FORM) page.moveTo(chapter);
  layOut();
}

// ---- The work

// Ends whatever this tab has asked for. An answer that is on the screen keeps its report.
async function stop() {
  const wasBusy = isBusy;
  attempt += 1;
  setBusy(false);
  const ended = state.job ? [ask("cancel", { job: state.job })] : [];
  state.job = null;
  if (state.answer && !answer.querySelector(".sb-save")) {
    ended.push(ask("cancel_answer", { job: state.answer }));
    state.answer = null;
  }
  if (wasBusy) sayNoPage("Cancelled.");
  remember();
  await Promise.allSettled(ended);
}

// For work that has ended with no new page.
function sayNoPage(reason, failed = false) {
  outcome.replaceChildren();
  if (pageIsAside) page.setAside("");
  say(pageIsAside ? reason : `${reason} ${KEPT}`, failed);
}

function setBusy(busy) {
  isBusy = busy;
  cancel.hidden = !busy;
}

// Runs `work`, which is told how to see whether the user still wants it.
async function attempting(work) {
  const mine = ++attempt;
  const wanted = () => mine === attempt;
  setBusy(true);
  try {
    await work(wanted);
  } catch (error) {
    if (wanted()) sayNoPage(error.message, true);
  }
  if (wanted()) setBusy(false);
}

async function start() {
  await stop();
  await attempting(async (wanted) => {
    outcome.replaceChildren();
    clearForTypedRiver();
    fields.edited.clear();
    state.sent = { ...fields.values };
    if (takesAnyTable() && fields.values.data) {
      await askForAnswer(wanted);
      if (!wanted() || !(await showAnswer(wanted))) return;
    }
    if (form === NO_FORM) return say("");
    const { job } = await ask("run", { chapter: state.chapter, values: fields.declared(state.sent) });
    if (!wanted()) return ask("cancel", { job });
    state.job = job;
    remember();
    await showRun(wanted);
  });
}

async function askForAnswer(wanted) {
  answer.replaceChildren();
  setPageAside("");
  window.scrollTo({ top: 0, behavior: "instant" });
  say("Reading");
  if (state.answer) await ask("cancel_answer", { job: state.answer }).catch(() => {});
  const values = { ...state.sent, overview: state.overview };
  const { job } = await ask("answer", { chapter: state.chapter, task: state.task ?? FIRST_TASK, values });
  if (!wanted()) return ask("cancel_answer", { job });
  Object.assign(state, { answer: job, run: null });
  remember();
}

// Shows the worker's reply, and tells whether it is an answer whose chapter can be run.
async function showAnswer(wanted) {
  const key = state.answer;
  const news = await follow("answer_news", key, ["working"], ({ message }) => say(message), wanted);
  if (!news) return false;
  const { reply } = news;
  if (!reply) throw new Error(news.message);
  if (reply.task) state.task = reply.task.name;
  if (reply.task && reply.task.chapter !== state.chapter) {
    await switchChapter(reply.task.chapter, state.sent);
    if (!wanted()) return false;
    state.sent = { ...fields.values };
  }
  const file = state.sent.data;
  setPageAside(reply.answer && hasPage(reply) ? `The full page for ${file.name} will follow here.` : "");
  say(fields.holds(state.sent) ? "" : BEHIND);
  const handlers = { inWords, name: file.name, onChoice: settle, onStock: chooseStock, onTask: chooseTask };
  choices.replaceChildren(...shown.chooser(reply, { ...handlers, stock: state.sent.stock, overview: state.overview }));
  understood.replaceChildren(reply.preview ? shown.preview(reply.preview, handlers) : "");
  if (reply.question) answer.replaceChildren(...shown.question(reply.question, handlers));
  else if (reply.refusal) answer.replaceChildren(make("p", { className: "sb-failed", role: "alert" }, inWords(reply.refusal)));
  else if (!reply.answer) answer.replaceChildren(...shown.whichStock(reply, handlers));
  else answer.replaceChildren(...shown.answer(reply.answer, { inWords, save: saveButton(key, reply.answer.report_name) }));
  const unused = fields.changedOptions.filter(({ name }) => reply.unused?.includes(name)).map(({ label }) => label);
  if (unused.length) answer.prepend(make("p", {}, `Not used in this answer, but only in the full page: ${unused.join(", ")}.`));
  if (reply.needs) layOut(reply.needs);
  page.drawCharts();
  remember();
  return Boolean(reply.answer) && hasPage(reply);
}

// The chapter your_stock needs spawners, which a table that can only be forecast lacks.
const hasPage = (reply) => form !== NO_FORM && reply.tasks.some(({ name }) => name === ANY_TABLE[state.chapter].task);

function setPageAside(note) {
  page.setAside(note);
  recipe.replaceChildren();
  pageIsAside = true;
}

// The report is written as soon as the answer is known. A click that comes sooner waits for it.
function saveButton(key, name) {
  const save = button("Save the report", null, { className: "sb-save" });
  save.onclick = async () => {
    save.disabled = true;
    try {
      const waiting = () => (save.textContent = "Writing the report…");
      const news = await follow("answer_news", key, ["answered"], waiting, () => save.isConnected);
      if (news && !news.has_report) throw new Error(`There is no report. ${news.message}`);
      if (news) make("a", { href: URL.createObjectURL(await ask("report", { job: key })), download: name }).click();
    } catch (error) {
      say(error.message, true);
    }
    Object.assign(save, { disabled: false, textContent: "Save the report" });
  };
  return save;
}

async function showRun(wanted) {
  const hasAnswer = answer.hasChildNodes();
  function showNews({ message, seconds, comparison }) {
    if (message) say(`${hasAnswer ? "The full page: " : ""}${message} (${seconds} s)`);
    // Beside an answer, numbers with nothing to compare them to would only repeat it.
    const isNew = comparison && !outcome.hasChildNodes() && (comparison.is_like_with_like || !hasAnswer);
    if (!isNew) return;
    outcome.replaceChildren(...page.headlines(comparison));
    if (!hasAnswer) outcome.scrollIntoView({ block: "nearest", behavior: "instant" });
  }
  const news = await follow("news", state.job, ["waiting", "running"], showNews, wanted);
  if (!news) return;
  outcome.replaceChildren();
  if (news.state === "done") {
    showNews(news);
    state.run = news.run;
    await showNewPage(wanted);
    if (!wanted()) return;
    if (form.run !== news.run) showAnotherRun();
    else say(`Done in ${news.seconds} s. ${fields.holds(state.sent) ? "The page below is up to date." : BEHIND}`);
  } else {
    sayNoPage(news.message ?? "Cancelled.", news.state === "failed");
  }
  state.job = null;
  remember();
}

async function showNewPage(wanted) {
  const [latest, built] = await Promise.all([ask("form", { chapter: state.chapter }), page.asBuilt()]);
  if (!wanted()) return;
  form = latest;
  page.show(built);
  pageIsAside = false;
  recipe.replaceChildren(...page.recipe(form));
}

// Follows a run from elsewhere. Otherwise this page's links would give another run's tables.
async function keepUp() {
  const isFree = () => !isBusy && !pageIsAside && !document.hidden && form !== NO_FORM;
  if (!isFree()) return;
  const { chapter } = state;
  const latest = await ask("form", { chapter });
  if (latest.run === form.run || chapter !== state.chapter || !isFree()) return; // a run may have begun meanwhile
  await showNewPage(isFree);
  if (isFree()) showAnotherRun();
}

// Under this tab's answer, another run's page would pass for its own.
function showAnotherRun() {
  outcome.replaceChildren();
  if (answer.hasChildNodes()) {
    setPageAside("");
    say("Another tab or build ran this chapter. The answer here is still yours. Press Run for its full page.");
  } else {
    say("Another tab or build ran this chapter, and the page below now shows that run. Your entries here are as you left them.");
  }
}

// After a reload, takes up what this tab was doing.
function resume() {
  const kept = JSON.parse(sessionStorage.getItem(MEMORY));
  if (kept?.page !== location.pathname || !(kept.answer || kept.job)) return;
  const { values, page: _, chapter, ...doing } = kept;
  Object.assign(state, doing);
  for (const [name, value] of Object.entries(values)) fields.set(name, value);
  layOut();
  attempting(async (wanted) => {
    const wasAnswered = state.answer && (await showAnswer(wanted));
    if (state.job) await showRun(wanted);
    else if (wasAnswered && state.run && state.run === form.run) await showNewPage(wanted);
    else if (wasAnswered) start();
  });
}

function acceptDrops() {
  document.ondragover = (event) => {
    event.preventDefault();
    panel.classList.add("sb-dropping");
  };
  document.ondragleave = () => panel.classList.remove("sb-dropping");
  document.ondrop = (event) => {
    event.preventDefault();
    panel.classList.remove("sb-dropping");
    const name = event.target.closest?.(".sb-file")?.dataset.name ?? "data";
    const [file] = event.dataTransfer.files;
    if (!file) return;
    panel.querySelector(":scope > details")?.setAttribute("open", "");
    if (fields.has(name)) takeFile(name, file);
    else say("This chapter takes no file. Drop it on the book's first page.", true);
  };
}

localStorage.setItem("salmonbook-token", HOME.pathname.split("/").at(-2));
await loadForm();
page.article.before(panel);
resume();
acceptDrops();
setInterval(() => keepUp().catch(() => {}), 2000);
