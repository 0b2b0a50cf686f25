// Replaces each still picture by its live parts. If one of them fails, the still picture stays.

function element(tag, className, textContent = "") {
  return Object.assign(document.createElement(tag), { className, textContent });
}

async function chart(spec, alt) {
  const frame = element("div", "chart");
  // In a notebook a chart stretches to the page. Here it keeps its shape, and is scaled.
  const signals = spec.signals?.map((signal) =>
    signal.name === "stretch" ? { name: "stretch", value: 1 } : signal,
  );
  await window.vegaEmbed(frame, { ...spec, signals }, { renderer: "svg", actions: false });
  frame.role = "img";
  frame.ariaLabel = alt;
  return frame;
}

function scene({ scene: picture, ...opening }, alt) {
  const frame = element("div", "pipelinelab");
  const el = frame.appendChild(element("div", ""));
  const model = { get: (name) => ({ picture, ...opening })[name], on() {}, send() {} };
  window.canvas.render({ model, el });
  for (const control of el.querySelectorAll(".grip, .tools")) control.remove();
  const boxes = [...el.querySelectorAll(":scope > svg")].map((svg) => svg.viewBox.baseVal);
  frame.style.setProperty("--shape", boxes[0].width / boxes.reduce((sum, box) => sum + box.height, 0));
  frame.role = "group";
  frame.ariaLabel = alt;
  frame.append(element("p", "note", "The scene plays here. To drag its batches, run the notebook."));
  return frame;
}

function part(given, alt) {
  if (given.chart) return chart(given.chart, alt);
  if (given.scene) return scene(given, alt);
  if (given.html) return Object.assign(element("div", ""), { innerHTML: given.html });
  return element("p", "note", `Shown for ${given.settings}. To move the controls, run the notebook.`);
}

for (const data of document.querySelectorAll(".picture > script")) {
  const { alt } = data.previousElementSibling;
  Promise.all(JSON.parse(data.textContent).map((given) => part(given, alt))).then((parts) =>
    data.parentNode.replaceChildren(...parts),
  );
}
