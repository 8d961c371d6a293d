// Times and quantities, in the user's language and time zone. What is unknown is empty.
import { language, t } from "./session.js";
import { signal } from "./signal.js";

const locale = navigator.languages.find((each) => each.startsWith(language) && !each.includes("@")) ?? language;
const clock = { hour: "2-digit", minute: "2-digit", second: "2-digit", hourCycle: "h23" };
const formats = {
  time: new Intl.DateTimeFormat(locale, clock),
  date: new Intl.DateTimeFormat(locale, { day: "numeric", month: "short", year: "numeric" }),
};
const known = (format) => (value, ...rest) => (value == null ? "" : format(value, ...rest));

/** The present, for components that show an age. */
export const now = signal(Date.now());
setInterval(() => now.set(Date.now()), 1000);

export const timeOfDay = known((value) => formats.time.format(new Date(value)));
export const date = known((value) => formats.date.format(new Date(value)));
/** With its date, unless that is today. */
export const moment = known((value) => (date(value) === date(Date.now()) ? "" : `${date(value)} `) + timeOfDay(value));

export const number = known((value, digits = 0) =>
  value.toLocaleString(locale, { minimumFractionDigits: digits, maximumFractionDigits: digits }));

export const duration = known((given) => {
  const seconds = Math.max(0, Math.round(given));
  if (seconds < 120) return `${seconds} s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
  if (seconds < 172_800) return `${Math.floor(seconds / 3600)} h ${Math.floor((seconds % 3600) / 60)} min`;
  return `${Math.floor(seconds / 86_400)} d`;
});
export const ago = known((value, at = Date.now()) => t("{time} ago", { time: duration((at - new Date(value)) / 1000) }));
export const distance = known((metres) => (metres < 1000 ? `${number(metres)} m` : `${number(metres / 1000, 1)} km`));
export const speed = known((kmh) => `${number(kmh)} km/h`);
export const coordinates = known(({ lat, lon }) => (lat == null ? "" : `${lat.toFixed(5)}, ${lon.toFixed(5)}`));

/** For an input of type datetime-local. */
export const localInput = known((value) => {
  const time = new Date(value);
  return new Date(time - time.getTimezoneOffset() * 60_000).toISOString().slice(0, 19);
});
