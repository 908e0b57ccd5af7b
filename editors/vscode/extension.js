// Starts `tsslang lsp` for .tss files.
const fs = require("fs");
const path = require("path");
const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

function program() {
  const folders = (vscode.workspace.workspaceFolders ?? []).map((folder) => folder.uri.fsPath);
  const chosen = vscode.workspace.getConfiguration("tsslang").get("path");
  if (chosen) {
    return chosen.replace("${workspaceFolder}", folders[0] ?? ".");
  }
  const inside = process.platform === "win32" ? "Scripts/tsslang.exe" : "bin/tsslang";
  return folders.map((folder) => path.join(folder, ".venv", inside)).find(fs.existsSync) ?? "tsslang";
}

async function stop() {
  const running = client;
  client = undefined;
  if (running?.isRunning()) {
    await running.stop();
  }
}

async function restart() {
  await stop();
  if (!vscode.workspace.isTrusted) {
    return;
  }
  const command = program();
  const documentSelector = ["file", "untitled"].map((scheme) => ({ scheme, language: "tss" }));
  client = new LanguageClient("tsslang", "tsslang", { command, args: ["lsp"] }, { documentSelector });
  try {
    await client.start();
  } catch {
    vscode.window.showErrorMessage(`Cannot run "${command} lsp". Install tsslang, or set tsslang.path.`);
  }
}

function activate(context) {
  context.subscriptions.push(
    vscode.commands.registerCommand("tsslang.restart", restart),
    vscode.workspace.onDidGrantWorkspaceTrust(restart),
    vscode.workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("tsslang.path") && restart()),
  );
  return restart();
}

module.exports = { activate, deactivate: stop };
