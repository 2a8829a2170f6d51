// Starts `fdc lsp`, and starts it afresh when the setting that names it changes.
const { window, workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

async function start() {
  await stop();
  const [command, ...args] = workspace.getConfiguration("fdc").get("command");
  const documentSelector = ["file", "untitled"].map((scheme) => ({ scheme, language: "fdf" }));
  client = new LanguageClient("fdc", "FdFeatures", { command, args }, { documentSelector });
  try {
    await client.start();
  } catch {
    window.showErrorMessage(`Cannot run ${command}. Install fdc, or give its path in the setting fdc.command.`);
  }
}

async function stop() {
  if (client?.isRunning()) await client.stop();
}

exports.activate = (context) => {
  context.subscriptions.push(
    workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("fdc.command") && start()),
  );
  return start();
};
exports.deactivate = stop;
