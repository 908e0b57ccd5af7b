// Prints the tokens that VS Code gives the files named as arguments: a JSON list of [text, scope] for each.
const fs = require("fs");
const oniguruma = require("vscode-oniguruma");
const textmate = require("vscode-textmate");

async function main() {
  await oniguruma.loadWASM(fs.readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm")));
  const registry = new textmate.Registry({
    onigLib: Promise.resolve(oniguruma),
    loadGrammar: async () => require("./tss.tmLanguage.json"),
  });
  const grammar = await registry.loadGrammar("source.tss");
  for (const file of process.argv.slice(2)) {
    const found = [];
    let state = textmate.INITIAL;
    for (const line of fs.readFileSync(file, "utf8").split(/\r?\n/)) {
      const { tokens, ruleStack } = grammar.tokenizeLine(line, state);
      state = ruleStack;
      for (const { startIndex, endIndex, scopes } of tokens) {
        found.push([line.slice(startIndex, endIndex), scopes[1] ?? ""]);
      }
    }
    console.log(JSON.stringify(found));
  }
}

main();
