// The console's users, and API tokens.
import { api, path } from "../lib/api.js";
import { moment } from "../lib/format.js";
import { html, useState } from "../lib/html.js";
import { session, t } from "../lib/session.js";
import { ROLE_NAMES } from "../parts/bar.js";
import { Action, Badge, Card, Sheet } from "../parts/basics.js";
import { confirm, openDialog } from "../parts/dialogs.js";
import { openForm } from "../parts/form.js";
import { ListTable } from "../parts/table.js";

const role = { name: "role", label: t("Role"), type: "select", required: true, options: Object.entries(ROLE_NAMES) };
const particulars = [{ name: "full_name", label: t("Full name") }, { name: "email", label: t("Mail address"), type: "email" }, role];
const password = { name: "password", type: "password" };

const save = ({ name, role, active, full_name, email, password }) =>
  api.put(path`/users/${name}`, { role, active, full_name, email, password });

const addUser = () =>
  openForm(t("Add a user"), {
    fields: [
      { name: "name", label: t("User"), required: true },
      ...particulars,
      { ...password, label: t("Password"), required: true, help: t("At least 10 characters.") },
    ],
    submit: (user) => api.post("/users", user),
  });

const editUser = (user) =>
  openForm(t("Edit {name}", { name: user.name }), {
    fields: [...particulars, { ...password, label: t("New password"), help: t("Leave it empty to keep the present one.") }],
    value: user,
    submit: save,
  });

async function toggle(user) {
  const question = t("{name} will be logged out at once, and can't log in again.", { name: user.name });
  if (!user.active || (await confirm(question, t("Deactivate")))) await save({ ...user, active: !user.active });
}

async function addToken() {
  const fields = [{ name: "name", label: t("Name"), required: true }, role];
  const made = await openForm(t("Add a token"), { fields, submit: (token) => api.post("/tokens", token) });
  if (made) await openDialog(made.name, () => html`<p>${t("Copy it now. It is shown only this once.")}</p><code>${made.token}</code>`);
}

async function revoke(token) {
  const question = t("Whatever uses {name} will stop working.", { name: token.name });
  if (await confirm(question, t("Revoke"))) await api.delete(path`/tokens/${token.id}`);
}

export default function Users() {
  const [version, setVersion] = useState(0);
  const button = (label, work, style = "small") =>
    html`<${Action} class=${style} run=${async () => (await work(), setVersion((old) => old + 1))}>${label}<//>`;
  const roleColumn = { label: t("Role"), cell: (row) => ROLE_NAMES[row.role] };
  const users = [
    { label: t("User"), cell: (user) => user.name },
    { label: t("Full name"), cell: (user) => user.full_name },
    { label: t("Mail address"), cell: (user) => user.email },
    roleColumn,
    { label: t("State"), cell: ({ active }) => html`<${Badge} tone=${active ? "good" : ""}>${active ? t("Active") : t("Deactivated")}<//>` },
    { label: t("Last login"), cell: (user) => moment(user.last_login) },
    { class: "tight", cell: (user) => html`<div class="row">
      ${button(t("Edit"), () => editUser(user))}
      ${user.name !== session.user && button(user.active ? t("Deactivate") : t("Activate"), () => toggle(user))}
    </div>` },
  ];
  const tokens = [
    { label: t("Name"), cell: (token) => token.name },
    roleColumn,
    { label: t("Created"), cell: (token) => `${moment(token.created)} · ${token.created_by}` },
    { class: "tight", cell: (token) => token.revoked ? html`<${Badge}>${t("Revoked")}<//>` : button(t("Revoke"), () => revoke(token), "small danger") },
  ];
  return html`<${Sheet} title=${t("Users and tokens")}>
    <${Card} flush title=${t("Users")} actions=${button(t("Add a user"), addUser, "small primary")}>
      <${ListTable} route="/users" columns=${users} version=${version} on=${["access_changed"]} />
    <//>
    <${Card} flush title=${t("API tokens")} actions=${button(t("Add a token"), addToken, "small primary")}>
      <${ListTable} route="/tokens" columns=${tokens} version=${version} on=${["access_changed"]} />
    <//>
  <//>`;
}
