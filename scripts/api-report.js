// Writes what each public entry point exports into api/, from the built declarations. With --check it compares instead.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import ts from 'typescript';

const entries = ['runtime', 'web'].flatMap((folder) => {
  const { name, exports } = JSON.parse(readFileSync(`packages/${folder}/package.json`, 'utf8'));
  return Object.entries(exports)
    .filter(([path]) => !/internal|package\.json/.test(path))
    .map(([path, file]) => ({
      report: `api/${(name + path.slice(1)).replace('/', '.')}.txt`,
      file: `packages/${folder}/${file.slice(2).replace(/js$/, 'd.ts')}`,
    }));
});
const program = ts.createProgram(
  entries.map(({ file }) => file),
  { module: ts.ModuleKind.NodeNext, types: [] },
);
const checker = program.getTypeChecker();
const printer = ts.createPrinter({ removeComments: true });

const resolved = (symbol) =>
  symbol && symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
const exportsOf = (file) =>
  checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file))).map(resolved);
const allExported = new Set(entries.flatMap(({ file }) => exportsOf(file)));

const statementsOf = (symbol) =>
  (symbol?.declarations ?? [])
    .map((node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node))
    .filter(
      (node) => node.parent && ts.isSourceFile(node.parent) && !node.parent.fileName.includes('node_modules'),
    );

/** Users get the instances of these classes from Storm, so what their constructors take is not public. */
function namedIn(node, found) {
  if (node.kind === ts.SyntaxKind.AnyKeyword)
    throw new Error(`${node.getSourceFile().fileName} has an any in a public type.`);
  if (ts.isIdentifier(node)) found.add(resolved(checker.getSymbolAtLocation(node)));
  if (!ts.isConstructorDeclaration(node)) ts.forEachChild(node, (child) => void namedIn(child, found));
}

function text(symbols) {
  return symbols
    .toSorted((a, b) => (a.name < b.name ? -1 : Number(a.name > b.name)))
    .flatMap(statementsOf)
    .map(
      (node) =>
        `${printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile()).replace(/^(?:export )?(?:declare )?/, '')}\n`,
    )
    .join('');
}

let stale = false;
for (const { report, file } of entries) {
  const exported = exportsOf(file);
  const reached = new Set(exported);
  for (const symbol of reached)
    if (exported.includes(symbol) || !allExported.has(symbol))
      for (const node of statementsOf(symbol)) namedIn(node, reached);
  const others = [...reached].filter((symbol) => statementsOf(symbol).length > 0 && !allExported.has(symbol));
  const values = Object.keys(await import(`../${file.replace(/d\.ts$/, 'js')}`));
  const content = `// At run time: ${values.join(', ')}\n\n// Exported\n\n${text(exported)}\n// Not exported, but part of those types\n\n${text(others)}`;
  if (!process.argv.includes('--check')) {
    mkdirSync('api', { recursive: true });
    writeFileSync(report, content);
  } else if (readFileSync(report, 'utf8') !== content) {
    console.error(
      `${report} is not what the code exports. If nothing that was released has broken, run: npm run api`,
    );
    stale = true;
  }
}
process.exitCode = Number(stale);
