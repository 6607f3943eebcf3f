const byId = (id) => document.getElementById(id);

async function embedded(id) {
  let text = byId(id).textContent;
  if (byId(id).dataset.compressed === "true") {
    const bytes = Uint8Array.from(atob(text), (c) => c.charCodeAt(0));
    text = await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
  }
  return JSON.parse(text);
}
