// The browser's side of browser.py.

const pageOf = (query) => new URLSearchParams(query).get("page");

function save(name, chunks) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(chunks, { type: "application/octet-stream" }));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

export function render({ model }) {
  let chunks = [];
  model.on("msg:custom", ({ chunk, name }) => {
    if (chunk) {
      chunks.push(new Blob([chunk]));
      model.send_msg("next");
    } else {
      save(name, chunks);
      chunks = [];
    }
  });

  // Back returns to the last page, rather than through every year that the slider has passed.
  model.on("query", () => {
    const method = pageOf(model.query) === pageOf(location.search) ? "replaceState" : "pushState";
    history[method](null, "", `?${model.query}`);
  });
  history.replaceState(null, "", `?${model.query}`);
  addEventListener("popstate", () => location.reload());

  model.document.on_event("connection_lost", () => (document.getElementById("lost").hidden = false));
  document.getElementById("loading")?.remove();
}
