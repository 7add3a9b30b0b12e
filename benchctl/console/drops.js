// Files and folders may be dropped anywhere on a page that takes them.
(() => {
  async function filesOf(entry, file) {
    if (!entry?.isDirectory) return file ? [file] : [];
    const reader = entry.createReader();
    const inside = [];
    for (let more; (more = await new Promise(reader.readEntries.bind(reader))).length; ) {
      inside.push(...more.filter((each) => each.isFile && !each.name.startsWith(".")));
    }
    return Promise.all(inside.map((each) => new Promise(each.file.bind(each))));
  }

  async function handOver(items) {
    const found = await Promise.all(
      items.map((item) => filesOf(item.webkitGetAsEntry(), item.getAsFile())),
    );
    const chosen = new DataTransfer();
    found.flat().forEach((file) => chosen.items.add(file));
    if (!chosen.files.length) throw new Error("no files");
    const picker = document.querySelector(".drop input");
    picker.files = chosen.files;
    picker.dispatchEvent(new Event("change"));
  }

  for (const kind of ["dragover", "drop"]) {
    addEventListener(kind, (event) => {
      if (!document.querySelector(".drop") || !event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      event.stopPropagation();
      if (kind === "drop") handOver([...event.dataTransfer.items]).catch(() => emitEvent("unread"));
    }, true);
  }
})();
