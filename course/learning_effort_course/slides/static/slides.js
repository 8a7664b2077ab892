// What the printer asks of a deck.

// Without an icon, a browser asks the server for one.
document.head.insertAdjacentHTML("beforeend", '<link rel="icon" href="data:,">');

async function typeset() {
  await MathJax.startup.promise;
  await document.fonts.ready;
}

function titleOf(slide) {
  return slide.querySelector("h1, h2, h3").textContent;
}

// Whether anything reaches into the slide's margins. The slide must be on show.
function overflows(slide) {
  const box = slide.getBoundingClientRect();
  const style = getComputedStyle(slide);
  const scale = box.width / slide.offsetWidth;
  // Rounding, and letters that stand out of their line, take a few pixels.
  const margin = (side) => (parseFloat(style[`padding${side}`]) - 4) * scale;
  return [...slide.querySelectorAll(":not(.cite, svg *, mjx-assistive-mml, mjx-assistive-mml *)")]
    .map((element) => element.getBoundingClientRect())
    .some((part) => part.width > 0 && (
      part.top < box.top + margin("Top") || part.bottom > box.bottom - margin("Bottom") ||
      part.left < box.left + margin("Left") || part.right > box.right - margin("Right")));
}
