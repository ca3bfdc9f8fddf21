// Shows what a worker said of a dropped file: a question, a choice of stocks, or the answer. See replies.py.
import { button, list, make, table } from "./parts.js";

// The line over the answer: what this table can do, and for which stock.
export function chooser(reply, { stock, overview, onTask, onStock }) {
  if (!reply.tasks) return [];
  const parts = reply.tasks.map((task) => {
    const isChosen = task.name === reply.task.name;
    return button(task.label, () => onTask(task), { className: "sb-task", ariaPressed: String(isChosen) });
  });
  if (reply.task.by_stock && reply.stocks.length > 1) {
    const choices = reply.stocks.map((name) => make("option", { selected: name === stock }, name));
    const all = make("option", { selected: overview && !stock }, `All ${reply.stocks.length} stocks, in brief`);
    const prompt = make("option", { disabled: true, selected: !stock && !overview }, "Choose a stock…");
    const menu = make("select", { ariaLabel: "Stock" }, prompt, ...choices, ...(reply.task.has_overview ? [all] : []));
    menu.onchange = () => onStock(reply.stocks[menu.selectedIndex - 1] ?? null);
    parts.push(menu);
  }
  return parts;
}

export function question({ text, choices, tables }, { inWords, onChoice }) {
  const buttons = choices.map((choice) => button(choice.label, () => onChoice(choice.options)));
  const className = choices.length ? "sb-lead" : "sb-failed";
  return [make("p", { className, role: "alert" }, inWords(text)), make("p", {}, ...buttons), ...tables.map(table)];
}

export function whichStock({ stocks }, { onStock }) {
  const asked = make("p", { className: "sb-lead" }, `This table has ${stocks.length} stocks. Which one?`);
  const buttons = stocks.map((stock) => button(stock, () => onStock(stock)));
  return [asked, make("p", { className: "sb-stocks" }, ...buttons)];
}

// The headline and its chart, with the first caution and `save` between them, and then the reasons.
export function answer({ headline, cautions, lists, overview, chart }, { inWords, save }) {
  const reasons = lists.flatMap(([heading, items]) => [make("h2", {}, heading), list(items.map(inWords))]);
  const parts = [make("p", { className: overview ? "" : "sb-lead" }, inWords(headline))];
  const line = make("p", {}, save);
  if (cautions.length) parts.push(make("p", { className: "sb-first-caution" }, inWords(cautions[0])));
  if (cautions.length > 1) {
    const toCautions = () => reasons[0].scrollIntoView({ block: "center" });
    line.append(button(`Weigh all ${cautions.length} cautions`, toCautions, { className: "sb-caution" }));
  }
  parts.push(line);
  if (overview) parts.push(table(overview));
  if (chart) parts.push(figure(chart));
  return [...parts, ...reasons];
}

// As on the book's own pages, so that charts.js draws it.
function figure({ title, ...spec }) {
  return make(
    "figure",
    { className: "sb-figure" },
    make("p", { className: "sb-title" }, title),
    make("div", { className: "sb-controls" }),
    make("div", { className: "sb-chart", role: "img", ariaLabel: spec.description }),
    make("script", { type: "application/json", textContent: JSON.stringify(spec) }),
    make("figcaption", {}, spec.usermeta.caption),
  );
}

// How the file was understood, with a way to change each column's role.
export function preview({ roles, other_roles, remarks, table: read }, { name, onChoice }) {
  function picker(column) {
    const choices = Object.entries(other_roles).map(([role, words]) => [words, { columns: { [role]: column } }]);
    choices.push(["Leave it out", { ignore: [column] }]);
    const options = ["Change…", ...choices.map(([words]) => words)].map((words) => make("option", {}, words));
    const menu = make("select", { ariaLabel: `Another role for ${column}` }, ...options);
    menu.onchange = () => menu.selectedIndex > 0 && onChoice(choices[menu.selectedIndex - 1][1]);
    return menu;
  }
  const rows = roles.map(([column, role]) => [column, role, picker(column)]);
  const columns = table({ caption: "Its columns", header: ["Column", "Its role", "Another role"], rows });
  const summary = make("summary", {}, `How ${name} was understood`);
  return make("details", {}, summary, columns, list(remarks), table(read));
}
