import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";

interface Module {
  /** Top-level declarations, by the name that they declare. */
  readonly declared: Map<string, string[]>;
  /** Names that stand for another module's. */
  readonly linked: Map<string, [file: string, name: string]>;
  readonly exported: Set<string>;
}

const DECLARATION = /^(export )?(?:declare )?(?:abstract )?(?:class|interface|type|const|function|namespace) ([\w$]+)/;
const LINK = /^(import|export) (?:type )?(?:\{([^}]*)\}|\*) from "(\.[^"]+)"/;

/** Reads declaration files as tsc writes them: each top-level statement starts in the first column. */
function reader(): (file: string) => Module {
  const modules = new Map<string, Module>();
  return function read(file) {
    const known = modules.get(file);
    if (known) return known;
    const module: Module = { declared: new Map(), linked: new Map(), exported: new Set() };
    modules.set(file, module);
    const text = readFileSync(file, "utf8")
      .replace(/^\s*\/\*\*.*?\*\/\n/gms, "")
      .replace(/^ +private (?!constructor).*\n/gm, "");
    for (const statement of text.split(/\n(?=[a-z])/)) {
      const [, verb, list, path] = LINK.exec(statement) ?? [];
      if (path) {
        const target = join(dirname(file), path.replace(/\.[jt]s$/, ".d.ts"));
        for (const item of list?.split(",") ?? read(target).exported) {
          const [name = "", alias = name] = item
            .trim()
            .replace(/^type /, "")
            .split(" as ");
          module.linked.set(alias, [target, name]);
          if (verb === "export" && alias) module.exported.add(alias);
        }
      }
      const [, exported, name] = DECLARATION.exec(statement) ?? [];
      if (!name) continue;
      module.declared.set(name, [
        ...(module.declared.get(name) ?? []),
        statement.trim().replace(/^(export )?(declare )?/, ""),
      ]);
      if (exported) module.exported.add(name);
    }
    return module;
  };
}

/** Each entry's exports, then every declaration that they reach. Moving one between files changes nothing. */
export function reportOf(entries: Record<string, string>): string {
  const read = reader();
  const reached = new Map<string, string>();
  function visit(file: string, name: string): void {
    const { declared, linked } = read(file);
    const link = linked.get(name);
    const text = declared.get(name)?.join("\n");
    if (link) visit(...link);
    if (!text || reached.has(`${name} ${file}`)) return;
    reached.set(`${name} ${file}`, text);
    for (const [, path, imported] of text.matchAll(/import\("(\.[^"]+)"\)\.(\w+)/g)) {
      visit(join(dirname(file), path!.replace(/\.[jt]s$/, ".d.ts")), imported!);
    }
    // Types start with a capital; a value is reached through typeof.
    for (const [, word] of text.matchAll(/((?<=typeof )\w+|\b[A-Z]\w*)/g)) visit(file, word!);
  }
  const lists = Object.entries(entries).map(([entry, file]) => {
    const names = [...read(file).exported].sort();
    for (const name of names) visit(file, name);
    return `# ${entry}\n\n${names.join("\n")}`;
  });
  const declarations = [...reached]
    .map(([key, text]) => `${key.split(" ")[0]}\0${text.replace(/import\("\.[^"]+"\)\./g, "")}`)
    .sort();
  return `${lists.join("\n\n")}\n\n# Declarations\n\n${declarations.map((one) => one.split("\0")[1]).join("\n\n")}\n`;
}
