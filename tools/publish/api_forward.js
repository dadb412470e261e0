// Sends an anchor of the reference on to where its name is documented today.
// `moved` maps the released names of modules and functions to their present ones.
function forwardAnchors(moved) {
  function today(id) {
    const section = /^vpep-(\w+)$/.exec(id); // the first page once had a section for each module
    if (section) return today(`module-vpep.${section[1]}`);
    const prefix = id.startsWith("module-") ? "module-" : "";
    const name = id.slice(prefix.length);
    const old = Object.keys(moved).find((key) => name === key || name.startsWith(`${key}.`));
    return old ? prefix + moved[old] + name.slice(old.length) : id;
  }

  function forward() {
    const asked = location.hash.slice(1);
    const id = document.getElementById(asked) ? asked : today(asked);
    const target = document.getElementById(id);
    const link = target?.closest(".api-name")?.querySelector("a");
    if (link) location.replace(id.startsWith("vpep.") ? `${link.pathname}#${id}` : link.href);
    else if (target && id !== asked) location.replace(`#${id}`);
  }

  addEventListener("hashchange", forward);
  addEventListener("DOMContentLoaded", forward);
}
