// Draws each chart from the specification beside it, to fit its column and the colour theme.
(() => {
  const views = new WeakMap();

  function themed(spec, dark) {
    const ink = dark ? "#ced6dd" : "#222832";
    const faint = dark ? "#343c46" : "#e5e7eb";
    const colours = { labelColor: ink, titleColor: ink };
    const config = (spec.config ??= {});
    config.font = getComputedStyle(document.body).fontFamily;
    config.axis = { ...config.axis, ...colours, gridColor: faint, domainColor: "#858585", tickColor: "#858585" };
    config.legend = { ...config.legend, ...colours };
    config.header = { ...config.header, ...colours };
    config.text = { ...config.text, color: ink };
  }

  function encodings(spec) {
    const parts = spec.layer ?? spec.concat ?? (spec.spec ? [spec.spec] : []);
    return [spec.encoding ?? {}, ...parts.flatMap(encodings)];
  }

  function fitted(spec, width) {
    const table = spec.data?.values ?? Object.values(spec.datasets ?? {}).flat();
    const longest = (channel) => {
      const fields = encodings(spec).map((encoding) => encoding[channel]?.field);
      const values = [...new Set(fields)].flatMap((field) => table.map((row) => row[field]));
      return values.reduce((most, value) => Math.max(most, String(value ?? "").length), 0);
    };
    const rows = encodings(spec).some(({ y }) => ["nominal", "ordinal"].includes(y?.type));
    const room = width - (rows ? 7 * longest("y") : 60);
    spec.config.legend.columns = Math.max(1, Math.min(4, Math.floor(room / (40 + 7 * longest("color")))));
    if (rows && room < 260) {
      // Long names leave the plot narrow, so what is under it must not run off to the right.
      spec.config.axisX = { titleAnchor: "end" };
      spec.config.legend.layout = { bottom: { anchor: "end" } };
      for (const { x } of encodings(spec)) {
        if (x?.type === "ordinal") Object.assign(x.axis, { labelAngle: -45, labelOverlap: false });
      }
    }
    const panels = spec.concat ?? (spec.facet && [spec.spec]);
    if (panels) {
      const most = spec.concat ? Math.min(panels.length, 2) : 4;
      spec.columns = Math.max(1, Math.min(most, Math.floor(width / (spec.concat ? 290 : 230))));
      for (const panel of panels) panel.width = Math.floor(width / spec.columns) - (spec.columns > 1 ? 90 : 80);
    } else {
      spec.width = width;
      spec.autosize = { type: "fit-x", contains: "padding", resize: true };
    }
  }

  function quoted(value) {
    const text = String(value);
    return /^[\w.-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
  }

  async function draw(figure, printing) {
    const target = figure.querySelector(".sb-chart");
    const controls = figure.querySelector(".sb-controls");
    const spec = JSON.parse(figure.querySelector("script").textContent);
    const width = target.clientWidth || figure.closest("article").clientWidth - 30;
    const dark = !printing && document.documentElement.dataset.theme === "dark";
    const before = views.get(figure);
    if (before?.width === width && before.dark === dark) return;
    for (const param of spec.params ?? []) {
      if (before && param.bind) param.value = before.view.signal(param.name);
    }
    before?.view.finalize();
    controls.replaceChildren();
    themed(spec, dark);
    fitted(spec, width);
    delete spec.$schema;
    const { view } = await vegaEmbed(target, spec, {
      mode: "vega-lite",
      renderer: "svg",
      actions: false,
      bind: controls,
      tooltip: { theme: dark ? "dark" : "light" },
    });
    views.set(figure, { view, width, dark });
    const template = spec.usermeta?.command;
    if (template) {
      const show = () => {
        const command = template.replace(/\{(\w+)\}/g, (all, name) =>
          spec.params.some((param) => param.name === `chosen_${name}`) ? quoted(view.signal(`chosen_${name}`)) : all,
        );
        figure.querySelector(".sb-command code").textContent = command;
      };
      for (const param of spec.params) view.addSignalListener(param.name, show);
      show();
    }
    figure.dataset.drawn = dark ? "dark" : "light";
  }

  // One pass at a time, so that a resize cannot overtake a drawing.
  let queue = Promise.resolve();
  function drawAll(printing = false) {
    for (const figure of document.querySelectorAll(".sb-figure")) {
      queue = queue.then(() => draw(figure, printing)).catch((error) => {
        figure.querySelector(".sb-chart").textContent = "This chart could not be drawn.";
        figure.dataset.drawn = "failed";
        console.error(error);
      });
    }
  }

  window.addEventListener("load", () => {
    let timer;
    let opened = [];
    drawAll();
    new MutationObserver(() => drawAll()).observe(document.documentElement, { attributeFilter: ["data-theme"] });
    window.addEventListener("resize", () => {
      clearTimeout(timer);
      timer = setTimeout(drawAll, 200);
    });
    document.addEventListener("toggle", () => drawAll(), true);
    window.addEventListener("beforeprint", () => {
      opened = [...document.querySelectorAll(".sb-provenance details:not([open])")];
      for (const fold of opened) fold.open = true;
      drawAll(true);
    });
    window.addEventListener("afterprint", () => {
      for (const fold of opened) fold.open = false;
      drawAll();
    });
  });
})();
