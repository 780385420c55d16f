// Building elements. Text only ever becomes text nodes.

const NAMESPACES = {
  mathml: "http://www.w3.org/1998/Math/MathML",
  svg: "http://www.w3.org/2000/svg",
};

export const all = (root, selector) => [...root.querySelectorAll(selector)];

export function element(tag, attributes = {}, children = [], namespace = undefined) {
  const node = namespace
    ? document.createElementNS(NAMESPACES[namespace], tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined && value !== null && value !== false) node.setAttribute(name, value);
  }
  node.append(...children);
  return node;
}

export const svg = (tag, attributes, children) => element(tag, attributes, children, "svg");

/** Nodes from Dash's JSON for html components. */
export function build(tree) {
  if (tree === null || tree === undefined) return [];
  if (Array.isArray(tree)) return tree.flatMap(build);
  if (typeof tree !== "object") return [String(tree)];
  const { children, className, ...attributes } = tree.props;
  const namespace = tree.namespace in NAMESPACES ? tree.namespace : undefined;
  return [
    element(
      tree.type.toLowerCase(),
      { class: className, ...attributes },
      build(children),
      namespace,
    ),
  ];
}

const filled = new WeakMap();

/** Replace a node's children, unless they would be the same: focus and selection then survive. Says if it did. */
export function fill(node, tree) {
  const signature = JSON.stringify(tree);
  if (filled.get(node) === signature) return false;
  filled.set(node, signature);
  node.replaceChildren(...build(tree));
  return true;
}

/** Resolves with the first match, now or once Dash has rendered it. */
export function appeared(selector) {
  return new Promise((resolve) => {
    const check = () => {
      const found = document.querySelector(selector);
      if (!found) return;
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
