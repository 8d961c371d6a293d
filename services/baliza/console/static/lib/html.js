// Markup as tagged templates. Whatever is put into one becomes text, never markup.
import htm from "htm";
import { h } from "preact";

export const html = htm.bind(h);
export { useCallback, useEffect, useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
