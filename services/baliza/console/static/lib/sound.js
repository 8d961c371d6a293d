// Sounds while a critical alert waits or the connection is lost, and once for any other new alert.
import { alerts } from "./alerts.js";
import { connection } from "./live.js";
import { signal } from "./signal.js";

const REPEAT_MS = 4000;
const audio = new AudioContext();
let heard = null;

/** "on", "off", or "blocked" until the user has touched the page. A reload turns it on again. */
export const sound = signal(audio.state === "running" ? "on" : "blocked");

function play(...hertz) {
  if (sound.get() !== "on") return;
  hertz.forEach((frequency, index) => {
    const start = audio.currentTime + index * 0.2;
    const tone = new OscillatorNode(audio, { frequency, type: "triangle" });
    const volume = new GainNode(audio);
    volume.gain.setValueAtTime(0.4, start).exponentialRampToValueAtTime(0.01, start + 0.19);
    tone.connect(volume).connect(audio.destination);
    tone.start(start);
    tone.stop(start + 0.2);
  });
}

const calling = () => (alerts.get().data ?? []).filter((alert) => alert.status === "open");
const alarm = () => play(988, 740, 988, 740);

alerts.watch(({ data }) => {
  if (!data) return;
  const fresh = calling().filter((alert) => heard && !heard.has(`${alert.id} ${alert.round}`));
  heard = new Set(calling().map((alert) => `${alert.id} ${alert.round}`));
  if (fresh.some((alert) => alert.severity === "critical")) alarm();
  else if (fresh.length) play(660);
});

setInterval(() => {
  if (calling().some((alert) => alert.severity === "critical")) alarm();
  else if (!["live", "connecting"].includes(connection.get())) play(330, 262);
}, REPEAT_MS);

audio.addEventListener("statechange", () => {
  if (sound.get() !== "off") sound.set(audio.state === "running" ? "on" : "blocked");
});
for (const gesture of ["click", "keydown"]) addEventListener(gesture, () => audio.resume());
