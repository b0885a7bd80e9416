"use strict";
// Names reach the page through textContent alone, so that none is ever read as markup.

const SVG = "http://www.w3.org/2000/svg";

function element(tag, ...contents) {
  const made = document.createElement(tag);
  made.append(...contents);
  return made;
}

function shape(tag, attributes, ...contents) {
  const made = document.createElementNS(SVG, tag);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  made.append(...contents);
  return made;
}

function counted(count, noun, plural = noun + "s") {
  return `${count.toLocaleString("en")} ${count === 1 ? noun : plural}`;
}

// Gives a function that makes the branches so many pixels shorter, and leaves the text its size.
function shortener(svg, { root_x, tips_x }) {
  const { width, height } = svg.viewBox.baseVal;
  const places = [...svg.querySelectorAll("[x]")].map((one) => [one, Number(one.getAttribute("x"))]);
  const paths = [...svg.querySelectorAll("path")].map((one) => [one, one.getAttribute("d")]);
  return (cut) => {
    const moved = (x) => (x - cut * Math.min(1, Math.max(0, x - root_x) / (tips_x - root_x))).toFixed(1);
    for (const [one, x] of places) one.setAttribute("x", moved(x));
    for (const [one, d] of paths) {
      one.setAttribute("d", d.replace(/([MH])([\d.]+)/g, (_, step, x) => step + moved(Number(x))));
    }
    svg.setAttribute("viewBox", `0 0 ${width - cut} ${height}`);
    svg.setAttribute("width", width - cut);
    svg.classList.toggle("narrow", cut > (tips_x - root_x) / 2);
  };
}

// The tree as a file of its own, with the key to its colours and numbers below it.
function fileOf(figure, keyOfNumbers) {
  const svg = figure.querySelector(".drawing svg").cloneNode(true), tree = svg.firstElementChild;
  const { width, height } = svg.viewBox.baseVal;
  svg.querySelectorAll(".reach, title").forEach((one) => one.remove());
  let x, y = height + 14;
  const write = (text) => tree.append(shape("text", { x, y }, text));
  for (const key of figure.querySelectorAll(".key")) {
    x = 30;
    for (const entry of key.children) {
      const text = entry.textContent.trim(), fill = entry.querySelector("rect")?.getAttribute("fill");
      if (x > 30 && x + 7 * text.length + 15 > width) [x, y] = [30, y + 18];
      if (fill) tree.append(shape("rect", { x, y: y - 10, width: 11, height: 11, fill }));
      x += fill ? 15 : 0;
      write(text);
      x += 7 * text.length + 12;
    }
    y += 18;
  }
  x = 30;
  write(keyOfNumbers);
  svg.setAttribute("viewBox", `0 0 ${width} ${y + 10}`);
  svg.setAttribute("height", y + 10);
  return "data:image/svg+xml;charset=utf-8," + encodeURIComponent(new XMLSerializer().serializeToString(svg));
}

function explore(figure) {
  const section = figure.closest("section"), part = (selector) => section.querySelector(selector);
  const tree = JSON.parse(figure.dataset.tree);
  const drawing = part(".drawing"), svg = part(".drawing svg"), card = part(".card");
  const leaves = [...svg.querySelectorAll(".leaf")];
  const names = leaves.map((leaf) => leaf.querySelector("text").textContent);
  const branches = [...svg.querySelectorAll(".edge")].reverse();
  const numbers = branches.map((branch) => branch.querySelector("text"));
  const root = branches.length - 1;
  const holds = (row, place) => tree.edges[row].span[0] <= place && place < tree.edges[row].span[1];
  // What is `shown` or `kept` is null, a branch's {row} or a leaf's {place}.
  let unsettled = new Set(), boxed = [], kept = null, shown = null;

  function judge() {
    const pv = part(".pv").value, values = tree.values[pv], covered = [];
    const alpha = Number(Number(part(".threshold").value).toPrecision(10));
    unsettled = new Set(tree.unsettled[pv][alpha] ?? tree.unsettled[pv][Number(alpha.toFixed(2))]);
    boxed = [];
    for (let row = root - 1; row >= 0; row--) {
      const parent = tree.edges[row].parent, passes = values[row] !== null && values[row] >= alpha;
      if (passes && !covered[parent]) boxed.push(row);
      covered[row] = passes || covered[parent];
      const percent = values[row] === null ? "" : Math.floor(100 * values[row] + 0.5);
      numbers[row].textContent = percent + (unsettled.has(row + 1) ? "?" : "");
    }
    part(".boxes").replaceChildren(...boxed.map(box));
    part(".boxed").textContent = `${alpha}: ${counted(boxed.length, "cluster")}`;
    part(".shown-pv").textContent = pv.toUpperCase();
    part(".rule").textContent = `${pv.toUpperCase()} ≥ ${alpha}${tree.adjusted}`;
    part(".tree").setAttribute("color", tree.colours[pv]);
    show(shown);
  }

  function box(row) {
    const [, y, height] = tree.edges[row].box, right = svg.viewBox.baseVal.width - 2;
    const x = Math.max(1, numbers[row].getAttribute("x") - tree.box_margin);
    const look = { fill: "currentColor", "fill-opacity": 0.08, stroke: "currentColor", "stroke-opacity": 0.7 };
    return shape(
      "g",
      { class: "box", "data-edge": row + 1 },
      shape("rect", { x, y, width: right - x, height, ...look }),
      shape("text", { x: right - 4, y: y + 12 }, `#${row + 1}`),
    );
  }

  // A leaf stands for the box that it is in, or else for the first cluster that it joins.
  function rowOf({ row, place }) {
    return row ?? boxed.find((one) => holds(one, place)) ?? branches.findIndex((_, one) => holds(one, place));
  }

  function aboutLeaf(place, row) {
    const groups = [...leaves[place].querySelectorAll("title")].map((title) => title.textContent);
    const where = boxed.includes(row) ? "is in this boxed cluster." : "is in no box. It first joins this cluster.";
    return element("p", element("strong", names[place]), groups.length ? ` (${groups.join(", ")}) ` : " ", where);
  }

  function show(what) {
    shown = what;
    const row = what && rowOf(what), [first, end] = what ? tree.edges[row].span : [0, 0];
    leaves.forEach((leaf, place) => leaf.classList.toggle("member", first <= place && place < end));
    tree.edges.forEach(({ span }, other) => {
      branches[other].classList.toggle("within", first <= span[0] && span[1] <= end);
    });
    card.hidden = !what;
    card.classList.toggle("kept", what === kept);
    if (!what) return;
    const facts = [...tree.edges[row].details];
    if (unsettled.has(row + 1)) facts.push("Unsettled: another seed could change its verdict");
    const members = names.slice(first, end).flatMap((name) => [", ", element("span", name)]).slice(1);
    const close = Object.assign(element("button", "×"), { ariaLabel: "Close", onclick: () => keep(null) });
    card.replaceChildren(
      close,
      what.place === undefined ? "" : aboutLeaf(what.place, row),
      element("h4", `Edge ${row + 1}: ${counted(end - first, "member")}`),
      element("ul", ...facts.map((fact) => element("li", fact))),
      element("p", ...members),
    );
  }

  function keep(what, block) {
    show((kept = what));
    if (block) (leaves[what.place] ?? numbers[what.row]).scrollIntoView({ block, inline: "nearest" });
  }

  function pointedAt({ target }) {
    const leaf = target.closest(".leaf"), edge = target.closest("[data-edge]");
    return leaf ? { place: leaves.indexOf(leaf) } : edge && { row: edge.dataset.edge - 1 };
  }

  let matches = [], visited = 0;
  function search() {
    const wanted = part(".search").value.trim().toLowerCase();
    matches = leaves.flatMap((leaf, place) => {
      return leaf.classList.toggle("match", wanted !== "" && names[place].toLowerCase().includes(wanted)) ? [{ place }] : [];
    });
    const edge = wanted.match(/^(?:edge)? *#? *(\d+)$/)?.[1];
    if (branches[edge - 1]) matches.unshift({ row: edge - 1 });
    visit(0);
  }

  function visit(step) {
    visited = step % (matches.length || 1);
    const several = matches.length > 1 ? ` (${visited + 1}; Enter for the next)` : "";
    const asked = part(".search").value.trim() !== "";
    part(".found").textContent = asked ? counted(matches.length, "match", "matches") + several : "";
    keep(matches[visited] ?? null, matches.length && "nearest");
  }

  const shorten = shortener(svg, tree), fullWidth = svg.viewBox.baseVal.width;
  let cut = 0;
  function fit(width) {
    const wanted = Math.round(Math.min(Math.max(0, fullWidth - width), 0.75 * (tree.tips_x - tree.root_x)));
    if (wanted !== cut) shorten((cut = wanted));
    judge();
  }

  branches.forEach((branch) => branch.querySelector("title").remove());
  svg.addEventListener("mouseover", (event) => show(pointedAt(event) ?? kept));
  svg.addEventListener("mouseleave", () => show(kept));
  svg.addEventListener("click", (event) => {
    const what = pointedAt(event), again = what && kept && what.row === kept.row && what.place === kept.place;
    keep(again ? null : what);
  });
  section.addEventListener("click", (event) => {
    const row = numbers.findIndex((number) => `#${number.id}` === event.target.getAttribute("href"));
    if (row < 0) return;
    event.preventDefault();
    keep({ row }, "nearest");
  });
  // The arrow keys walk the branches from top to bottom, for those who do not point.
  const downwards = [...branches.keys()].sort((a, b) => numbers[a].getAttribute("y") - numbers[b].getAttribute("y"));
  drawing.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key], row = kept && rowOf(kept);
    if (event.key === "Escape") keep(null);
    if (!step) return;
    event.preventDefault();
    keep({ row: downwards[downwards.indexOf(row) + step] ?? row ?? downwards[0] }, "nearest");
  });
  part(".pv").addEventListener("input", judge);
  part(".threshold").addEventListener("input", judge);
  part(".search").addEventListener("input", search);
  part(".search").addEventListener("keydown", (event) => event.key === "Enter" && visit(visited + 1));
  part(".save-tree").addEventListener("click", ({ target }) => {
    fit(Infinity);
    target.href = fileOf(figure, `Numbers: ${part(".shown-pv").textContent} (%). Boxes: ${part(".rule").textContent}`);
    fit(drawing.clientWidth);
  });
  addEventListener("resize", () => fit(drawing.clientWidth));
  addEventListener("beforeprint", () => (show(null), fit(Infinity)));
  addEventListener("afterprint", () => fit(drawing.clientWidth));
  part(".controls").hidden = part(".hint").hidden = part(".save-tree").hidden = false;
  fit(drawing.clientWidth);
  const linked = numbers.findIndex((number) => `#${number.id}` === location.hash);
  if (linked >= 0) keep({ row: linked }, "nearest");
}

document.querySelectorAll(".explorer").forEach(explore);

for (const button of document.querySelectorAll(".save-picture")) {
  Object.assign(button, { href: button.closest("figure").querySelector("img").src, hidden: false });
}

// The style sheet unfolds for print too, but only in browsers from 2025 on.
let unfolded = [];
addEventListener("beforeprint", () => {
  unfolded = [...document.querySelectorAll(".fold:not([open])")];
  unfolded.forEach((fold) => (fold.open = true));
});
addEventListener("afterprint", () => unfolded.forEach((fold) => (fold.open = false)));
