// The page collects the run's updates, and shows them unless it is paused. It sends nothing, and sets only text.
import { history, historySeconds, shown, waterfall, withHold } from "./panels.js";
import { savePicture } from "./picture.js";
import { element, Plot, setText } from "./plot.js";

const lostAfterMS = 4000; // the program sends ten updates a second
const retryMS = 1000;

const byID = (id) => document.getElementById(id);
const plots = Object.fromEntries([...document.querySelectorAll("figure")].map((f) => [f.id, new Plot(f)]));

let run = null; // the last update, with the ticks, the analysis and the peak hold so far
let paused = null; // the run as it was then
let connected = false;
let drawing = false;

function take(update) {
  const before = run?.Run === update.Run ? run : { ticks: [], analysis: {}, hold: null };
  const ticks = before.ticks.concat(update.Ticks ?? []);
  const analysis = update.Analysis ?? before.analysis;
  let hold = before.hold;
  if (update.Analysis?.Look?.length) {
    hold = analysis.Look.map((level, i) => Math.max(level + analysis.Carriers[1], hold?.[i] ?? -Infinity));
  }
  run = { ...update, analysis, hold, ticks: ticks.filter((t) => ticks.at(-1).AtMS - t.AtMS <= 1000 * historySeconds) };
  if (!paused && !drawing) {
    drawing = true;
    requestAnimationFrame(draw);
  }
}

function describeState() {
  const status = run?.Status;
  const seen = status && `${status.seconds.toFixed(1)} s of signal`;
  if (status?.state === "ended") return `The run has ended, after ${seen}${status.error ? ": " + status.error : ""}. This is its last picture.`;
  if (!connected && run) return "The connection is lost. This is the last picture; trying again…";
  if (!connected) return "No connection: the run has ended, or too many pages are open. Trying again…";
  if (paused) return `Paused at ${paused.Status.seconds.toFixed(1)} s. The run goes on.`;
  return status.state === "starting" ? "Waiting for the first samples…" : `Live, ${seen}`;
}

function showState() {
  setText(byID("state"), describeState());
  byID("state").classList.toggle("over", !connected || run.Status.state === "ended");
}

// fill gives a list so many children of a tag, and returns them.
function fill(list, tag, count) {
  while (list.children.length > count) list.lastChild.remove();
  while (list.children.length < count) list.append(element(tag, ""));
  return list.children;
}

function showVerdict(a) {
  setText(byID("verdict"), { pass: "Pass", fail: "FAIL", incomplete: "Incomplete" }[a.Verdict] ?? "No verdict");
  byID("verdict").className = a.Verdict ?? "";
  setText(byID("reason"), a.Reason ?? "no signal has been measured");
  const tests = a.Tests ?? [];
  byID("tests").parentNode.hidden = !tests.length;
  const rows = fill(byID("tests"), "tr", tests.length);
  tests.forEach((t, i) => {
    const cells = fill(rows[i], "td", 4);
    [t.Title, t.Value, t.Limit, t.Verdict === "incomplete" ? t.Word : t.Margin].forEach((text, k) => setText(cells[k], text));
    [cells[2].className, cells[3].className] = ["limit", t.Verdict];
  });
  const notes = (a.Notes ?? []).map((note) => note[0].toUpperCase() + note.slice(1));
  setText(byID("basis"), a.Basis ? [a.Basis, ...notes].join(".\n") + "." : "");
}

function draw() {
  drawing = false;
  const now = paused ?? run;
  const { Status: status, analysis, ticks } = now;
  setText(byID("title"), status.title);
  document.title = status.title;
  const items = fill(byID("notices"), "li", status.notices.length);
  status.notices.forEach((notice, i) => setText(items[i], notice.text));
  showVerdict(analysis);

  const absent = (Title, Absent = "No signal") => ({ Title, Absent });
  plots.spectrum.show(withHold(analysis, now.hold) ?? absent("Spectrum"));
  plots.waterfall.show(waterfall(ticks, now, analysis.Spectrum?.X));
  plots.constellation.show(analysis.Constellation ?? absent("Constellation", now.Decoding ? "No block has been decoded" : "Only for a signal whose settings are known"));
  plots.ccdf.show(analysis.CCDF ?? absent("CCDF"));
  if (analysis.Amplifier) plots.amplifier.show(analysis.Amplifier);
  plots.amplifier.figure.hidden = !analysis.Amplifier;

  const [gaps, count] = now.Sending ? ["Underruns", status.underruns] : ["Overruns", status.overruns];
  [
    [plots.level, { Title: `Level ${shown(status.level_dbfs, 1, "dBFS")}, peak ${shown(status.peak_dbfs, 1, "")}`, unit: "dBFS", least: 10 }],
    [plots.snr, { Title: "SNR " + shown(status.snr_db, 1, "dB"), unit: "dB", least: 10 }],
    [plots.evm, { Title: "EVM " + shown(analysis.EVMPercent, 2, "%"), unit: "%", least: 10, fromZero: true }],
    [plots.loss, { Title: "Block loss " + shown(status.block_loss_percent, 1, "%"), unit: "%", least: 10, fromZero: true }],
    [plots.gaps, { Title: `${gaps} ${count ?? (ticks.length ? "unknown" : "–")}`, unit: "New", least: 2, fromZero: true, Whole: true }],
  ].forEach(([plot, how], index) => plot.show(history(ticks, index, how)));
}

// connect also follows the next run at this address.
function connect() {
  const source = new EventSource("updates");
  const drop = () => {
    clearTimeout(watchdog);
    source.close();
    connected = false;
    showState();
    setTimeout(connect, retryMS);
  };
  let watchdog = setTimeout(drop, lostAfterMS);
  source.onerror = drop;
  source.onmessage = (event) => {
    clearTimeout(watchdog);
    watchdog = setTimeout(drop, lostAfterMS);
    if (!connected && run) run = { ...run, ticks: [] }; // a new connection brings them all
    connected = true;
    take(JSON.parse(event.data));
    showState();
  };
}

byID("pause").onclick = () => {
  if (!run) return;
  paused = paused ? null : run;
  byID("pause").setAttribute("aria-pressed", Boolean(paused));
  setText(byID("pause"), paused ? "Resume" : "Pause");
  showState();
  draw();
};
byID("clear").onclick = () => {
  if (!run) return;
  run.hold = (paused ?? run).hold = null;
  draw();
};
byID("save").onclick = savePicture;
connect();
