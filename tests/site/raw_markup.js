// The pieces of a page's prose that look like Markdown, MyST, LaTeX or HTML that was not rendered.
() => {
  const article = document.querySelector("article").cloneNode(true);
  article.querySelectorAll("pre, code, script, style, mjx-container, .sig").forEach((e) => e.remove());
  const markup = /\$|\\[a-zA-Z(\[]|\*\*|`|:::|\]\(|\{[a-z:]+\}|\{\.|&#?\w+;|<\/?[a-z]+[ >]|^#+ |\| ?-{3}/gm;
  const text = article.textContent;
  return [...text.matchAll(markup)].map(({ index }) => text.slice(Math.max(0, index - 30), index + 30));
}
