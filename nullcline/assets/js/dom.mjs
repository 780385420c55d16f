// Building elements. Text only ever becomes text nodes.

/** @type {Record<string, string>} */
const NAMESPACES = {
  mathml: "http://www.w3.org/1998/Math/MathML",
  svg: "http://www.w3.org/2000/svg",
};

/** @type {(root: ParentNode, selector: string) => HTMLElement[]} */
export const all = (root, selector) =>
  /** @type {HTMLElement[]} */ ([...root.querySelectorAll(selector)]);

/**
 * For what the server's layout always has, so that its absence is reported by name.
 * @template T
 * @param {T | null | undefined} value
 * @param {string} name
 */
export function required(value, name) {
  if (value === null || value === undefined) throw new Error(`The page has no ${name}.`);
  return value;
}

/** @type {(root: ParentNode, selector: string) => HTMLElement} */
export const find = (root, selector) =>
  /** @type {HTMLElement} */ (required(root.querySelector(selector), selector));

/** @type {(node: HTMLElement, name: string) => string} */
export const dataOf = (node, name) => required(node.dataset[name], `data-${name}`);

/**
 * An event's target need not be an element: it can be the document or the window.
 * @type {(target: EventTarget | null, selector: string) => HTMLElement | null}
 */
export const closest = (target, selector) =>
  target instanceof Element ? target.closest(selector) : null;

/**
 * @template {Element} E
 * @param {E} node
 * @param {Attributes} attributes
 * @param {(Node | string)[]} children
 */
function furnished(node, attributes = {}, children = []) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined && value !== null && value !== false)
      node.setAttribute(name, String(value));
  }
  node.append(...children);
  return node;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} [attributes]
 * @param {(Node | string)[]} [children]
 */
export const element = (tag, attributes, children) =>
  furnished(document.createElement(tag), attributes, children);

/**
 * @param {string} tag
 * @param {Attributes} [attributes]
 * @param {(Node | string)[]} [children]
 */
export const svg = (tag, attributes, children) =>
  furnished(document.createElementNS(NAMESPACES.svg, tag), attributes, children);

/**
 * Nodes from Dash's JSON for html components.
 * @param {Tree} tree
 * @returns {(Node | string)[]}
 */
export function build(tree) {
  if (tree === null || tree === undefined) return [];
  if (Array.isArray(tree)) return tree.flatMap(build);
  if (typeof tree !== "object") return [String(tree)];
  const { children, className, ...attributes } = tree.props;
  const [tag, namespace] = [tree.type.toLowerCase(), NAMESPACES[tree.namespace]];
  const node = namespace ? document.createElementNS(namespace, tag) : document.createElement(tag);
  return [furnished(node, { class: className, ...attributes }, build(children))];
}

/**
 * Sets only the properties that differ, since even an equal value can cost a new layout.
 * @template {Element} E
 * @param {E} node
 * @param {Partial<E>} properties
 */
export function update(node, properties) {
  for (const name in properties) {
    if (node[name] !== properties[name]) Object.assign(node, { [name]: properties[name] });
  }
}

/** @type {WeakMap<Element, string>} */
const filled = new WeakMap();

/**
 * Replace a node's children, unless they would be the same: focus and selection then survive. Says
 * if it did.
 * @param {Element} node
 * @param {Tree} tree
 */
export function fill(node, tree) {
  const signature = JSON.stringify(tree);
  if (filled.get(node) === signature) return false;
  filled.set(node, signature);
  node.replaceChildren(...build(tree));
  return true;
}

/**
 * Resolves with the first match, now or once Dash has rendered it.
 * @param {string} selector
 * @returns {Promise<HTMLElement>}
 */
export function appeared(selector) {
  return new Promise((resolve) => {
    const check = () => {
      const found = document.querySelector(selector);
      if (!(found instanceof HTMLElement)) return;
      observer.disconnect();
      resolve(found);
    };
    const observer = new MutationObserver(check);
    observer.observe(document.body, {
      childList: true,
      subtree: true,
      attributeFilter: ["data-visit"],
    });
    check();
  });
}
