// A chapter's parameters as fields, with the values that they hold.
import { button, fileButton, make } from "./parts.js";

// These say how to read a file, whatever is done with it.
export const READING = ["columns", "ignore", "sheet", "decimal", "encoding", "ages", "date_order"];
// These are about the run, and belong to no river.
const OF_ANY_RIVER = ["quick", "seed"];

// A value as it is written on the command line.
function typed(value) {
  if (value === null || Array.isArray(value) || typeof value !== "object") return String(value ?? "");
  return value.key ? value.name : Object.entries(value).map((pair) => pair.join("=")).join(",");
}

export class Fields {
  // `form` is as forms.py describes it. `onFile` gets a field's name and a file, or null to remove it.
  constructor(form, { onEdit, onFile }) {
    this.all = form.fields;
    this.values = Object.fromEntries(this.all.map((field) => [field.name, field.value]));
    this.onEdit = onEdit;
    this.onFile = onFile;
    this.setters = {}; // for each field, a function that shows a value in its control
    this.edited = new Set(); // the names that the user has typed in since the last Run
    this.changes = make("span", { className: "sb-changes" });
    this.rows = Object.fromEntries(this.all.map((field) => [field.name, this.row(field)]));
    this.showChanges();
  }

  has(name) {
    return this.all.some((field) => field.name === name);
  }

  set(name, value) {
    this.values[name] = value;
    this.setters[name]?.(value);
    this.showChanges();
  }

  // Of these values, those of this chapter's own parameters. A reading option may be for another's.
  declared(values) {
    return Object.fromEntries(this.all.map(({ name }) => [name, values[name]]));
  }

  holds(values) {
    return this.all.every(({ name }) => typed(values[name] ?? null) === typed(this.values[name] ?? null));
  }

  get changed() {
    return this.all.filter((field) => typed(this.values[field.name]) !== typed(field.default ?? null));
  }

  // Of those, the ones that a user would call options.
  get changedOptions() {
    return this.changed.filter(({ name, control }) => control !== "file" && name !== "all_stocks");
  }

  // Puts each field back to its default, but for those named. It gives the values that were changed.
  clear(kept = []) {
    const cleared = {};
    for (const name of Object.keys(this.values)) {
      const field = this.all.find((field) => field.name === name);
      if (kept.includes(name)) continue;
      if (this.changed.includes(field)) cleared[name] = this.values[name];
      this.set(name, field?.default ?? null);
    }
    return cleared;
  }

  // Clears what belonged to one river, for another's file or another stock.
  clearRiver(kept = []) {
    return this.clear([...OF_ANY_RIVER, ...kept]);
  }

  // Adds reading options to those in the form. A column that they mention loses its earlier role.
  settle({ columns = {}, ignore = [], ...others }) {
    const mentioned = [...Object.values(columns), ...ignore];
    const keptRoles = Object.entries(this.namedColumns()).filter(([, name]) => !mentioned.includes(name));
    const named = { ...Object.fromEntries(keptRoles), ...columns };
    const ignored = [...this.ignoredColumns().filter((name) => !mentioned.includes(name)), ...ignore];
    this.set("columns", Object.keys(named).length ? named : null);
    this.set("ignore", ignored.length ? ignored : null);
    for (const [name, value] of Object.entries(others)) this.set(name, value);
  }

  // The columns' names by their roles, whether the entry was typed or set by a choice.
  namedColumns() {
    const { columns } = this.values;
    if (typeof columns !== "string") return columns ?? {};
    return Object.fromEntries(columns.split(",").filter(Boolean).map((pair) => pair.split("=")));
  }

  ignoredColumns() {
    const { ignore } = this.values;
    return typeof ignore === "string" ? ignore.split(",").filter(Boolean) : (ignore ?? []);
  }

  // A message from the library names flags and parameters. Here they are fields, with labels.
  inWords(message) {
    for (const { name, label } of this.all) {
      const flag = new RegExp(`--${name.replaceAll("_", "-")}(?![\\w-])`, "g");
      message = message.replace(flag, `“${label}”`).replace(`The parameter ${name} `, `“${label}” `);
    }
    return message;
  }

  // Lists each option that differs from its default, with a button that puts it back.
  showChanges() {
    const chips = this.changedOptions.map((field) => {
      const value = this.values[field.name];
      const choice = field.choices.find(([name]) => name === value)?.[1];
      const words = field.control === "switch" ? (value ? "yes" : "no") : (choice ?? typed(value)) || "not given";
      const undo = () => {
        this.set(field.name, field.default ?? null);
        this.onEdit();
      };
      return button(`${field.label}: ${words} ×`, undo, { className: "sb-chip", title: "Put back its default" });
    });
    this.changes.replaceChildren(...chips);
  }

  row(field) {
    const label = make("label", { htmlFor: `sb-${field.name}`, title: field.name }, field.label);
    const control = field.control === "file" ? this.fileControl(field) : this.valueControl(field);
    const element = make("div", { className: `sb-field sb-${field.control}` }, label, control, make("small", {}, field.meaning));
    element.dataset.name = field.name;
    this.setters[field.name](field.value);
    return element;
  }

  fileControl({ name }) {
    const inUse = make("span");
    const remove = button("Remove", () => this.onFile(name, null));
    this.setters[name] = (file) => {
      inUse.textContent = file ? ` Using ${file.name} ` : "";
      remove.hidden = !file;
    };
    return make("span", {}, fileButton("Choose a file…", `sb-${name}`, (file) => this.onFile(name, file)), inUse, remove);
  }

  valueControl(field) {
    const { name } = field;
    const isSwitch = field.control === "switch";
    let input = make("input", { type: isSwitch ? "checkbox" : "text" });
    if (field.control === "list") {
      input = make("select", {}, ...field.choices.map(([value, words]) => make("option", { value }, words)));
    }
    input.id = `sb-${name}`;
    input.title = `Give ${field.hint}`;
    input.oninput = () => {
      this.values[name] = isSwitch ? input.checked : input.value;
      this.edited.add(name);
      this.showChanges();
      this.onEdit();
    };
    this.setters[name] = (value) => {
      if (isSwitch) input.checked = value;
      else input.value = typed(value);
    };
    return input;
  }
}
