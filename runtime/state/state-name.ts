// One piece of state can be spread over two tables. To a user it has one name.

const newestPart = " (newest)";

export function newestPartOf(name: string): string {
  return name + newestPart;
}

/** What `--drop-state` calls the state in this table. */
export function stateNameOf(table: string): string {
  return table.endsWith(newestPart) ? table.slice(0, -newestPart.length) : table;
}
