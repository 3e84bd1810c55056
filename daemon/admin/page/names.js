import { showAnames } from "./anames.js";
import { badge, byId, fromFile, quiet, redraw, row, rowsOr, smallButton } from "./dom.js";
import { counted, shortName } from "./format.js";
import { onSubmit } from "./forms.js";
import { troubleOf } from "./lists.js";
import { change, state } from "./state.js";

const FILE_KINDS = { hosts: "Hosts file", leases: "Lease file", zone: "Zone file" };

const nameRow = ({ name, type, value, from_file: isFromFile }) => row(
  shortName(name), quiet(`${type} ${value}`),
  isFromFile ? fromFile() : smallButton("Remove", `${shortName(name)} ${value}`, () => change("remove-name", { name, value })));

const fileRow = (file) => row([file.name, badge("quiet", FILE_KINDS[file.kind])],
  [quiet(counted(file.entries, "entry", "entries")), troubleOf(file)], fromFile());

export async function showNames() {
  const files = state.status.lists.filter(({ kind }) => kind in FILE_KINDS);
  byId("local-domain").textContent = `A name without a dot goes under ${state.settings.local_domain}`;
  redraw(byId("name-rows"), rowsOr([...state.settings.local_names.map(nameRow), ...files.map(fileRow)], "No local names yet"));
  await showAnames();
}

onSubmit(byId("add-name"), (fields) => ["add-name", fields]);
