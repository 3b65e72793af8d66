// The three plots. Prey are solid and predators dashed, so that colour is never the only sign.
export const COLOURS = ["#0072B2", "#D55E00"];
const SPECIES = ["prey", "predators"], STROKES = ["solid", "dashed"];
const source = () => new Bokeh.ColumnDataSource(), run = source(), plots = {}, named = [];
const outlooks = {live: source(), bands: source(), risk: source()};  // plots cannot share one
const field = (name) => ({field: name});

function plot(id, title, up, draw) {
  const figure = plots[id] = Bokeh.Plotting.figure({
    title, x_axis_label: "time", y_axis_label: up, sizing_mode: "stretch_both", tools: "", toolbar_location: null,
    x_range: new Bokeh.Range1d({start: 0, end: 1}), y_range: new Bokeh.Range1d({start: 0, end: 1}),
  });
  const line = (name, look, source = outlooks[id]) => figure.line(field("time"), field(name), {source, ...look});
  const items = draw(figure, line).map(([label, renderer, species]) => {
    const item = new Bokeh.LegendItem({label: {value: label}, renderers: [renderer]});
    if (species !== undefined) named.push([item, species]);
    return item;
  });
  const look = {orientation: "horizontal", location: "center", border_line_color: null, padding: 0, margin: 0};
  if (items.length) figure.add_layout(new Bokeh.Legend({items, ...look, label_text_font_size: "12px"}), "above");
  Bokeh.Plotting.show(figure, `#${id}`);
}

const band = (figure, source, low, high, colour) =>
  figure.varea({x: field("time"), y1: field(low), y2: field(high), source, fill_color: colour, fill_alpha: 0.18});

function species(line, source, suffix) {
  const equations = SPECIES.map((name) => line(`${name}_equations`, {line_color: "#666", line_width: 0.8}));
  const own = SPECIES.map((name, i) =>
    [name, line(name + suffix, {line_color: COLOURS[i], line_dash: STROKES[i], line_width: 2}, source), i]);
  return [...own, ["equations", equations[0]]];
}

function makePlots() {
  plot("live", "This run", "individuals", (_, line) => species(line, run, ""));
  plot("bands", "Many runs: the mean, and the middle 90%", "individuals", (figure, line) => {
    SPECIES.forEach((name, i) => band(figure, outlooks.bands, `${name}_low`, `${name}_high`, COLOURS[i]));
    return species(line, outlooks.bands, "_mean");
  });
  plot("risk", "Runs that have lost a species", "share of runs", (figure, line) => {
    band(figure, outlooks.risk, "low", "high", "#1a1a1a");
    line("probability", {line_color: "#1a1a1a", line_width: 2});
    return [];
  });
}

const peak = (...lists) => Math.max(1, ...lists.map((list) => Math.max(...list.filter(Number.isFinite))));

export function showOutlook(series, names, unit) {
  const data = Object.fromEntries(Object.entries(series).map(([name, list]) => [name, list.map((v) => v ?? NaN)]));
  if (!data.probability.some(Boolean)) data.high = data.low;  // a risk of zero is a line, and no block
  for (const own of Object.values(outlooks)) own.data = {...data};
  clearRun();
  if (!plots.live) makePlots();
  const top = 1.05 * peak(...SPECIES.flatMap((name) => [data[`${name}_high`], data[`${name}_equations`]]));
  for (const [id, figure] of Object.entries(plots)) {
    figure.x_range.end = data.time.at(-1);
    figure.y_range.setv(id === "risk" ? {start: -0.02, end: 1.02} : {start: -0.02 * top, end: top});
    figure.below[0].axis_label = new Bokeh.PlainText({text: unit ? `time (${unit})` : "time"});
  }
  for (const [item, i] of named) item.label = {value: names[i]};
}

export function clearRun() {
  run.data = {time: [], prey: [], predators: []};
}

export function extendRun(time, prey, predators) {
  run.stream({time: [time], prey: [prey], predators: [predators]});
  if (Math.max(prey, predators) > plots.live.y_range.end) plots.live.y_range.end = 1.3 * Math.max(prey, predators);
}
