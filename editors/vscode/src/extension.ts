// Starts `prex lsp`, which does all the work.

import * as vscode from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

let client: LanguageClient | undefined;

async function restart(): Promise<void> {
  await deactivate();
  const settings = vscode.workspace.getConfiguration("prex");
  const command = settings.get("command", "prex");
  const args = ["lsp", "--timeout", String(settings.get("timeout", 10))];
  const documentSelector = [{ language: "prex" }, { language: "pgcl", pattern: "**/*.pgcl" }];
  client = new LanguageClient("prex", "Prex", { command, args }, { documentSelector });
  try {
    await client.start();
  } catch {
    void vscode.window.showErrorMessage(`Cannot start "${command} lsp". Install Prex, or set "prex.command" to its path.`);
  }
}

export async function activate(context: vscode.ExtensionContext): Promise<void> {
  const listener = vscode.workspace.onDidChangeConfiguration(async (change) => {
    if (change.affectsConfiguration("prex")) await restart();
  });
  context.subscriptions.push(listener);
  await restart();
}

export async function deactivate(): Promise<void> {
  if (client?.isRunning()) await client.stop();
}
