// savePicture paints the page, as it is laid out, into one PNG and downloads it.
export function savePicture() {
  const whole = document.body.getBoundingClientRect();
  const scale = Math.max(devicePixelRatio, 1.5);
  const canvas = Object.assign(document.createElement("canvas"), { width: whole.width * scale, height: whole.height * scale });
  const pen = canvas.getContext("2d");
  pen.scale(scale, scale);
  pen.translate(-whole.left, -whole.top);
  paint(pen, document.body);
  canvas.toBlob((blob) => {
    const time = new Date().toISOString().replace(/[-:]|\.\d+/g, "");
    const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: `lowcrest-${time}.png` });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60e3);
  });
}

function paint(pen, node) {
  const style = getComputedStyle(node);
  const box = node.getBoundingClientRect();
  if (style.display === "none" || node.matches("nav, noscript")) return;
  pen.fillStyle = style.backgroundColor;
  pen.fillRect(box.left, box.top, box.width, box.height);
  if (node.matches("canvas")) pen.drawImage(node, box.left, box.top, box.width, box.height);
  for (const child of node.childNodes) {
    if (child instanceof Element) paint(pen, child);
    else paintText(pen, child, style);
  }
}

// paintText puts each letter where the browser has put it, which keeps the line breaks.
function paintText(pen, text, style) {
  Object.assign(pen, { fillStyle: style.color, font: `${style.fontWeight} ${style.fontSize} ${style.fontFamily}`, textBaseline: "middle" });
  const range = new Range();
  for (const { 0: letter, index } of text.data.matchAll(/\S/gu)) {
    range.setStart(text, index);
    range.setEnd(text, index + letter.length);
    const box = [...range.getClientRects()].at(-1);
    if (box) pen.fillText(letter, box.left, box.top + box.height / 2);
  }
}
