// Draw every chart, and again when the theme or the width of the page changes.
(() => {
  const root = document.documentElement;
  const prefersDark = matchMedia("(prefers-color-scheme: dark)");
  const isDark = () => (root.dataset.theme ? root.dataset.theme === "dark" : prefersDark.matches);

  // Vega does not wrap titles.
  function wrap(text, length) {
    const lines = [""];
    for (const word of text.split(" ")) {
      const last = lines[lines.length - 1];
      if (last && last.length + word.length >= length) lines.push(word);
      else lines[lines.length - 1] = last ? `${last} ${word}` : word;
    }
    return lines;
  }

  function wrapAxisTitle(view, length) {
    const x = view.encoding?.x;
    if (x?.title?.length > length) x.title = wrap(x.title, length);
    view.layer?.forEach((layer) => wrapAxisTitle(layer, length));
  }

  function adapted(spec, width, dark) {
    const ink = dark ? "#dfe3e8" : "#222832";
    const faint = dark ? "#39414b" : "#e3e6ea";
    const { axis, legend, title } = spec.config;
    Object.assign(axis, { labelColor: ink, titleColor: ink, gridColor: faint });
    Object.assign(legend, { labelColor: ink, titleColor: ink, columns: width < 560 ? 1 : 3 });
    title.color = ink;
    wrapAxisTitle(spec, (width - 130) / 6);
    // Only the width is fitted, so that a long title or legend does not squeeze the plot.
    const autosize = { type: "fit-x", contains: "padding" };
    const lines = wrap(spec.title, (width - 20) / 7.6);
    return { ...spec, width, autosize, background: "transparent", title: { text: lines } };
  }

  async function draw(figure) {
    const [width, dark] = [figure.clientWidth, isDark()];
    const state = `${width} ${dark}`;
    if (width === 0 || figure.dataset.state === state) return;
    figure.dataset.state = state;
    const spec = JSON.parse(figure.querySelector("script").textContent);
    const actions = width < 560 ? false : { export: true, source: false, compiled: false, editor: false };
    figure.embedded?.finalize();
    figure.embedded = await vegaEmbed(figure.querySelector("div"), adapted(spec, width - 4, dark), {
      renderer: "svg",
      actions,
      tooltip: { theme: dark ? "dark" : "light" },
    });
    figure.dataset.drawn = "true";
  }

  function start() {
    const figures = [...document.querySelectorAll("figure.rw-chart")];
    let queue = Promise.resolve();
    const redraw = (some) => {
      for (const figure of some) queue = queue.then(() => draw(figure)).catch(console.error);
    };
    // This fires at the start too, and when a folded chart is opened.
    const sizes = new ResizeObserver((entries) => setTimeout(redraw, 0, entries.map((e) => e.target)));
    figures.forEach((figure) => sizes.observe(figure));
    new MutationObserver(() => redraw(figures)).observe(root, { attributeFilter: ["data-theme"] });
    prefersDark.addEventListener("change", () => redraw(figures));
  }

  if (document.readyState === "loading") document.addEventListener("DOMContentLoaded", start);
  else start();
})();
