// Fetch the page again every few seconds. If that fails, say so: old advice must not pass for new.
const lost = document.getElementById("lost");
let contact = new Date();

async function refresh() {
  try {
    const response = await fetch(location.href, { signal: AbortSignal.timeout(10000) });
    if (response.status === 401) return location.reload();
    if (!response.ok) throw new Error(response.statusText);
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    document.querySelector("main").replaceWith(page.querySelector("main"));
    contact = new Date();
    lost.hidden = true;
  } catch {
    lost.querySelector("time").textContent = contact.toLocaleString();
    lost.hidden = false;
  }
  setTimeout(refresh, 3000);
}
setTimeout(refresh, 3000);
