// The terminal of VS Code, without a window. Each line of input is a request, and gets one line in reply.
const { Terminal } = require("@xterm/headless");
const [cols, rows] = process.argv.slice(2).map(Number);
const terminal = new Terminal({ cols, rows, allowProposedApi: true });
let sent = "";
terminal.onData((data) => (sent += data));

(async () => {
  for await (const line of require("readline").createInterface({ input: process.stdin })) {
    const { output, size } = JSON.parse(line);
    await new Promise((done) => terminal.write(Buffer.from(output, "hex"), done));
    if (size) terminal.resize(...size);
    const buffer = terminal.buffer.active;
    const rows = Array.from({ length: buffer.length }, (_, y) => buffer.getLine(y).translateToString(true, 0, terminal.cols));
    console.log(JSON.stringify({ rows, sent }));
    sent = "";
  }
})();
