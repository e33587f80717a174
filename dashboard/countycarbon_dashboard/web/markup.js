// The browser's side of markup.py: shows HTML, keeps it up to date, and reports the controls used.

const YEAR_SECONDS = 0.9;

// Components are shadow roots, which the page's stylesheet does not reach by itself.
function siteStylesheet() {
  if (!document.siteStylesheet) {
    document.siteStylesheet = new CSSStyleSheet();
    document.siteStylesheet.replaceSync(document.getElementById("site-style").textContent);
  }
  return document.siteStylesheet;
}

// Change the children of `shown` into those of `wanted`, so that focus, menus and figures survive.
function morph(shown, wanted) {
  const [old, fresh] = [[...shown.childNodes], [...wanted.childNodes]];
  old.slice(fresh.length).forEach((node) => node.remove());
  fresh.forEach((node, index) => {
    const current = old[index];
    if (!current) {
      shown.append(node);
    } else if (current.nodeName !== node.nodeName || current.dataset?.slot !== node.dataset?.slot) {
      current.replaceWith(node);
    } else if (current.nodeType !== Node.ELEMENT_NODE) {
      if (current.data !== node.data) current.data = node.data;
    } else if (!current.dataset.keep || current.dataset.keep !== node.dataset.keep) {
      morphElement(current, node);
    }
  });
}

function morphElement(current, node) {
  const value = node.value;
  for (const name of new Set([...current.getAttributeNames(), ...node.getAttributeNames()])) {
    if (name === "open") continue;
    if (!node.hasAttribute(name)) current.removeAttribute(name);
    else if (current.getAttribute(name) !== node.getAttribute(name)) {
      current.setAttribute(name, node.getAttribute(name));
    }
  }
  if (!current.dataset.slot) morph(current, node);
  if (current.type === "checkbox") current.checked = node.hasAttribute("checked");
  if (current.matches("select, input:not(:focus)") && current.value !== value) current.value = value;
}

async function copyLink(button) {
  try {
    await navigator.clipboard.writeText(location.href);
  } catch {
    // Browsers keep the clipboard from pages that are served without HTTPS.
    prompt("Copy this link", location.href);
    return;
  }
  button.textContent = "Copied";
  setTimeout(() => (button.textContent = "Copy link"), 2000);
}

export function render({ model, el }) {
  const root = el.getRootNode();
  root.adoptedStyleSheets = [...root.adoptedStyleSheets, siteStylesheet()];
  const children = model.get_child("objects");
  const send = (name, value) => model.send_msg({ name, value });
  let player = null;

  function show() {
    const wanted = document.createElement("template");
    wanted.innerHTML = model.html;
    morph(el, wanted.content);
    for (const slot of el.querySelectorAll("[data-slot]")) {
      const child = children[model.slot_names.indexOf(slot.dataset.slot)];
      if (child && child.parentNode !== slot) slot.replaceChildren(child);
    }
  }

  function play(button, on) {
    clearInterval(player);
    button.setAttribute("aria-pressed", on);
    if (!on) return;
    const slider = el.querySelector("input[name=year]");
    const step = () => {
      slider.value = slider.value === slider.max ? slider.min : slider.valueAsNumber + 1;
      send(slider.name, slider.value);
      if (slider.value === slider.max) play(button, false);
    };
    player = setInterval(step, 1000 * YEAR_SECONDS);
    step();
  }

  const closeMenus = (path) => {
    for (const menu of el.querySelectorAll("details.menu[open]")) menu.open = path.includes(menu);
  };
  const closeOtherMenus = (event) => closeMenus(event.composedPath());

  // Events from a nested component arrive with that component as their target, and match nothing.
  el.addEventListener("input", ({ target }) => {
    if (target.matches("input[type=range]")) send(target.name, target.value);
  });
  el.addEventListener("change", ({ target }) => {
    if (!target.matches("select[name], input[name]:not([type=range])")) return;
    if (target.type === "search" && !target.value) return;
    send(target.name, target.value);
    if (target.type === "search") target.value = "";
  });
  el.addEventListener("click", ({ target, shiftKey }) => {
    const button = target.closest("button");
    if (!button) return;
    if (button.dataset.keep === "copy") copyLink(button);
    else if (button.dataset.keep === "play") play(button, button.getAttribute("aria-pressed") !== "true");
    else if (button.name) send((shiftKey && button.dataset.shift) || button.name, button.value);
  });
  el.addEventListener("keydown", ({ key, target }) => {
    if (key !== "Escape") return;
    target.closest("details.menu")?.querySelector("summary").focus();
    closeMenus([]);
  });
  document.addEventListener("pointerdown", closeOtherMenus);
  model.on("remove", () => {
    clearInterval(player);
    document.removeEventListener("pointerdown", closeOtherMenus);
  });
  model.on("html", show);
  show();
}
