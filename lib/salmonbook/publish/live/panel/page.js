// The book's own page, under the panel.
import { HOME, make, number, table } from "./parts.js";

export const article = document.querySelector("article.bd-article");
const CONTENTS = ".bd-toc-nav";
const PARTS = ["article.bd-article", CONTENTS, ".bd-docs-nav", ".prev-next-area"];

// Takes away a page that is about another table, so that it cannot pass for this one's.
export function setAside(note) {
  article.replaceChildren(make("p", { className: "sb-aside" }, note));
  document.querySelector(CONTENTS)?.replaceChildren();
}

// From here on, this tab is at the chapter's page.
export function moveTo(chapter) {
  history.pushState(null, "", new URL(`${chapter}.html`, HOME));
  const page = location.pathname;
  window.onpopstate = () => location.pathname !== page && location.reload();
}

export async function asBuilt() {
  const response = await fetch(location.pathname);
  return new DOMParser().parseFromString(await response.text(), "text/html");
}

// Puts that page in the place of this one, and leaves the panel as it is.
export function show(page) {
  document.querySelector("base")?.remove(); // it names the page on which this tab began
  document.title = page.title;
  for (const part of PARTS) {
    document.querySelector(part)?.replaceChildren(...(page.querySelector(part)?.childNodes ?? []));
  }
  drawCharts();
  if (window.MathJax?.typesetPromise) {
    MathJax.typesetPromise([article]);
  } else {
    for (const script of page.querySelectorAll("script[src*=mathjax]")) {
      document.head.append(make("script", { src: script.getAttribute("src") }));
    }
  }
}

export const drawCharts = () => document.dispatchEvent(new Event("toggle"));

// A run's headline numbers, as comparison.py gives them.
export function headlines({ headlines: rows, is_like_with_like, changes }) {
  if (!rows.length) return [];
  if (!is_like_with_like) {
    const values = rows.map(([name, , after]) => [name, number(after)]);
    return [table({ caption: "Headline numbers", header: ["Result", "Value"], rows: values })];
  }
  const caption = changes.length ? `What changed: ${changes.join("; ")}` : "No option changed";
  const pairs = rows.map(([name, before, after]) => [name, number(before), number(after)]);
  return [table({ caption, header: ["Result", "Before", "After"], rows: pairs })];
}

// The command and the parameter file that would make this page again, and any reports among its results.
export function recipe({ chapter, run, command, file, results }) {
  if (!run) return [];
  const href = `data:text/yaml;charset=utf-8,${encodeURIComponent(file)}`;
  const link = make("a", { href, download: `${chapter}.yml` }, "parameter file");
  const made = make("p", {}, "The page below is made by ", make("code", {}, command), ", or from its ", link, ".");
  for (const name of results.filter((name) => name.endsWith(".html"))) {
    made.append(" ", make("a", { href: `results/${chapter}/${name}`, download: name }, name));
  }
  return [made];
}
