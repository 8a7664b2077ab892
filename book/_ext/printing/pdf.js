// Runs in the document that pdf_printer.py prints.
window.MathJax = {
  startup: { elements: [".math"] },
  chtml: { scale: 0.92 },
  options: { enableMenu: false },
};

const SMALLEST_SCALE = 0.7;
const SMALLEST_CODE_SCALE = 0.85;
// A chapter that ends this high on its last page (in points) is set tighter, to save that page.
const NEARLY_EMPTY = 580;
const SQUEEZES = 3; // pdf.css defines them.
// Anything longer may run over a page, since moving it whole would leave too large a gap.
const UNBROKEN_LINES = { p: 3, pre: 10 };

const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const describe = (element) =>
  `${element.closest(".chapter")?.id}: ${element.textContent.trim().slice(0, 60)}`;

// Typesets and fits the document, and returns its faults.
async function prepare() {
  await MathJax.startup.promise;
  document.body.getBoundingClientRect(); // Fonts load only once a layout needs them.
  await document.fonts.ready;
  all("div.math > mjx-container, table").forEach(shrinkToFit);
  all("pre").forEach(unwrap);
  all("span.math").forEach(keepPunctuation);
  all("p, pre").filter(isShort).forEach((element) => element.classList.add("short"));
  markPlaces();
  const edge = document.body.getBoundingClientRect().right + 1;
  const wide = all("pre, table, img, mjx-math, code, p").filter(
    (element) =>
      element.getBoundingClientRect().right > edge ||
      (element.clientWidth && element.scrollWidth > element.clientWidth + 2),
  );
  const lost = all("a[href^='#']").filter((link) => !document.getElementById(link.hash.slice(1)));
  const untypeset = all(
    ".math:not(:has(mjx-container)), .math:has(mjx-merror, mjx-mtext[style*='color: red'])",
  );
  return [
    ...wide.map((element) => `too wide for the page, in ${describe(element)}`),
    ...lost.map((link) => `no target for the link to ${link.hash}, in ${describe(link)}`),
    ...untypeset.map((element) => `mathematics not typeset, in ${describe(element)}`),
  ];
}

function shrinkToFit(element) {
  const isTable = element.matches("table");
  const room = (isTable ? element.parentElement : element).getBoundingClientRect().width;
  const content = isTable ? element : element.querySelector("mjx-math");
  const scale = room / content.getBoundingClientRect().width;
  if (scale < 1) content.style.zoom = Math.max(SMALLEST_SCALE, 0.99 * scale);
}

function unwrap(listing) {
  listing.style.whiteSpace = "pre";
  const scale = Math.min(...all(".stanza", listing).map((s) => s.clientWidth / s.scrollWidth));
  listing.style.whiteSpace = "";
  if (scale < 1 && scale >= SMALLEST_CODE_SCALE) listing.style.zoom = 0.99 * scale;
}

// A line may break after a formula, which would leave its comma to start the next one.
function keepPunctuation(formula) {
  const next = formula.nextSibling;
  if (next?.nodeType !== Node.TEXT_NODE || !/^[,.;:?)]/.test(next.data)) return;
  next.splitText(1);
  const together = document.createElement("span");
  together.style.whiteSpace = "nowrap";
  formula.before(together);
  together.append(formula, next);
}

function isShort(element) {
  const lines = element.clientHeight / parseFloat(getComputedStyle(element).lineHeight);
  return lines < UNBROKEN_LINES[element.localName] + 0.9;
}

// Chromium records where an element fell only if some link leads to it.
function markPlaces() {
  for (const chapter of all(".chapter")) {
    chapter.insertAdjacentHTML("beforeend", `<div class="end" id="end-of-${chapter.id}"></div>`);
  }
  const targets = [...headings().map(({ target }) => target), ...all(".end").map(({ id }) => id)];
  const links = targets.map((target) => `<a href="#${target}"></a>`).join("");
  document.body.insertAdjacentHTML("beforeend", `<div hidden>${links}</div>`);
}

function headings() {
  const entry = (element, target, depth, open = false) =>
    ({ title: element.textContent.trim(), target, depth, open });
  const found = [entry(document.querySelector("#contents h1"), "contents", 0)];
  for (const part of all("#contents > div")) {
    const chapters = all("a", part).map((link) => document.getElementById(link.hash.slice(1)));
    const caption = part.querySelector("p");
    if (caption) found.push(entry(caption, chapters[0].id, 0, true));
    const depth = caption ? 1 : 0;
    for (const chapter of chapters) {
      found.push(entry(chapter.querySelector("h1"), chapter.id, depth));
      for (const title of all("h2", chapter)) {
        found.push(entry(title, title.closest("[id]").id, depth + 1));
      }
    }
  }
  return found;
}

// Acts on where things fell in the last printing, and says whether to print again.
function revise(places) {
  let changed = false;
  for (const chapter of all(".chapter")) {
    const end = places[`end-of-${chapter.id}`];
    const squeeze = Number(chapter.dataset.squeeze ?? 0);
    if (end.top > NEARLY_EMPTY && end.page > places[chapter.id].page && squeeze <= SQUEEZES) {
      // One past the last has no style, so a chapter that no squeeze helps is set as usual.
      chapter.dataset.squeeze = squeeze + 1;
      changed = true;
    }
  }
  for (const folio of all(".folio")) {
    const page = String(places[folio.dataset.target].page);
    changed ||= folio.textContent !== page;
    folio.textContent = page;
  }
  return changed;
}
