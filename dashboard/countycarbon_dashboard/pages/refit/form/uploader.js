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
  input.setAttribute("aria-label", model.caption);
  let file = null;
  let sent = 0;

  function show() {
    const percent = file ? Math.floor((100 * sent) / (file.size || 1)) : 0;
    caption.textContent = file ? `Uploading… ${percent}%` : model.caption;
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

  // One file at a time. The input is not disabled, which would take the keyboard's focus from it.
  input.addEventListener("click", (event) => file && event.preventDefault());
  input.addEventListener("change", () => {
    if (file || !input.files.length) return;
    [file, sent] = [input.files[0], 0];
    model.send_msg({ name: file.name, size: file.size });
    show();
  });
  model.on("msg:custom", (message) => {
    if (message.save) return save(message.save, message.text);
    if (message.more) {
      sendChunk();
    } else {
      file = null;
      input.value = "";
    }
    show();
  });
  show();
}
