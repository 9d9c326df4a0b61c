// Builds elements. A string becomes a text node, so nothing that a user or the service wrote is ever read as markup.

let lastId = 0;

export const newId = () => `e${++lastId}`;

/** element("p.note.bad", {role: "alert", onclick}, "text", child). Null and false are left out. */
export function element(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (isShown(value)) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...children.flat().filter(isShown));
  return node;
}

export const button = (selector, text, onclick) => element(`button${selector}`, { type: "button", onclick }, text);

const isShown = (value) => value !== null && value !== undefined && value !== false;
