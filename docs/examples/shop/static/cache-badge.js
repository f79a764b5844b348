// Say how the server answered the request for this page.
const WORDS = { hit: "cache hit", stored: "rendered and stored", bypass: "rendered for you" };
const [navigation] = performance.getEntriesByType("navigation");
const verdict = navigation?.serverTiming?.find((entry) => entry.name === "cache")?.description;
if (verdict) {
  Object.assign(document.getElementById("cache"), {
    textContent: WORDS[verdict],
    className: verdict,
    hidden: false,
  });
}
