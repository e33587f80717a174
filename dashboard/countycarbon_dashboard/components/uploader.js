// The browser's side of uploader.py.

const CHUNK_BYTES = 2 ** 20;

function save(name, text) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

export function render({ model, el }) {
  el.innerHTML = '<label><input type="file"><span></span></label>';
  const [input, caption] = [el.querySelector("input"), el.querySelector("span")];
  input.accept = model.accept;
  input.multiple = model.several;
  input.setAttribute("aria-label", model.caption);
  let waiting = [];
  let file = null;
  let sent = 0;

  function show() {
    const percent = file ? Math.floor((100 * sent) / (file.size || 1)) : 0;
    caption.textContent = file ? `Uploading… ${percent}%${waiting.length ? `, ${waiting.length} more` : ""}` : model.caption;
    el.style.setProperty("--done", `${percent}%`);
  }

  async function sendChunk() {
    try {
      const chunk = await file.slice(sent, sent + CHUNK_BYTES).arrayBuffer();
      sent += chunk.byteLength;
      model.send_msg({ chunk });
    } catch {
      model.send_msg({ unreadable: true });
    }
  }

  function next() {
    [file, sent] = [waiting.shift(), 0];
    if (file) model.send_msg({ name: file.name, size: file.size });
    else input.value = "";
  }

  // One file at a time. The input is not disabled, which would take the keyboard's focus from it.
  input.addEventListener("click", (event) => file && event.preventDefault());
  input.addEventListener("change", () => {
    if (file || !input.files.length) return;
    waiting = [...input.files];
    next();
    show();
  });
  model.on("msg:custom", (message) => {
    if (message.save) return save(message.save, message.text);
    if (message.more) {
      sendChunk();
    } else {
      // The reason for a refusal stays on show, so the files after it are not sent.
      if (message.refused) waiting = [];
      next();
    }
    show();
  });
  show();
}
