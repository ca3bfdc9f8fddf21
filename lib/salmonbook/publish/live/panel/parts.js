// What all parts of the panel use. All that comes from a user is set as text, and never as HTML.

// The folder of the site's pages, whose name is the server's token.
export const HOME = new URL("..", import.meta.url);

// An element, with its properties and children.
export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export function table({ caption, header, rows }) {
  const line = (tag, cells) => make("tr", {}, ...cells.map((cell) => make(tag, {}, cell)));
  const body = make("tbody", {}, ...rows.map((row) => line("td", row)));
  const whole = make("table", {}, make("caption", {}, caption), make("thead", {}, line("th", header)), body);
  return make("div", { className: "sb-table", tabIndex: 0 }, whole);
}

export const list = (items) => make("ul", {}, ...items.map((item) => make("li", {}, item)));
export const button = (text, onclick, properties = {}) => make("button", { type: "button", onclick, ...properties }, text);
export const pause = (time) => new Promise((resolve) => setTimeout(resolve, time));

export function number(value) {
  if (value === null) return "none";
  return value.toLocaleString("en", { maximumSignificantDigits: Math.abs(value) < 1 ? 2 : 3 });
}

// A button that asks for a file.
export function fileButton(text, id, onFile) {
  const input = make("input", { id, type: "file", hidden: true });
  input.onchange = () => {
    if (input.files[0]) onFile(input.files[0]);
    input.value = "";
  };
  return make("span", {}, input, button(text, () => input.click()));
}

// The server's answer to one of the actions in actions.py.
export async function ask(action, sent) {
  const body = sent instanceof Blob ? sent : JSON.stringify(sent);
  const response = await fetch(new URL(`_live/${action}`, HOME), { method: "POST", body }).catch(() => {
    throw new Error("The server does not answer. Run salmonbook serve again, and open its new address.");
  });
  const isJson = response.headers.get("Content-Type")?.includes("json");
  if (response.ok) return isJson ? response.json() : response.blob();
  throw new Error(isJson ? (await response.json()).message : await response.text(), { cause: response.status });
}

export const upload = (file) => ask(`upload?name=${encodeURIComponent(file.name)}`, file);

// Asks for a job's news until it is no longer in one of these states. It gives null once it is not `wanted`.
export async function follow(action, job, states, onNews, wanted) {
  while (true) {
    const news = await ask(action, { job });
    if (!wanted()) return null;
    if (!states.includes(news.state)) return news;
    onNews(news);
    await pause(50);
  }
}
