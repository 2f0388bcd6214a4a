// Search by section. The build writes SEARCH_INDEX, and Sphinx supplies Stemmer and stopwords.
(() => {
  const WORD = /[\p{L}\p{N}_]+/gu; // with its underscores, a setting or a function is one word
  const MOST_HITS = 30;
  const SNIPPET = 240; // characters
  const SHORTEST_PREFIX = 4; // letters, from which the start of a word finds it

  const stemmer = new Stemmer();
  const knownStems = new Map();

  function stem(word) {
    if (!knownStems.has(word)) knownStems.set(word, stemmer.stemWord(word.toLowerCase()));
    return knownStems.get(word);
  }

  // With a space on either side of each stem, so that a word and a phrase are found alike.
  function stemmed(text) {
    return ` ${(text.match(WORD) ?? []).map(stem).join(" ")} `;
  }

  const entries = SEARCH_INDEX.map((entry) => {
    const title = stemmed(entry.title);
    const names = entry.names.map(stemmed);
    const passages = entry.passages.map(stemmed);
    return { shown: entry, title, names, passages, all: [title, ...names, ...passages].join("|") };
  });

  // What to look for in a stemmed text. A word that the book lacks may be the start of one.
  function termsOf(query) {
    const words = query.toLowerCase().match(WORD) ?? [];
    const meaningful = words.filter((word) => !stopwords.includes(word));
    return (meaningful.length ? meaningful : words).map((word) => {
      const whole = ` ${stem(word)} `;
      const occurs = entries.some((entry) => entry.all.includes(whole));
      return occurs || word.length < SHORTEST_PREFIX ? whole : whole.trimEnd();
    });
  }

  // Names and titles count more than the text, and the query as a whole more than its words.
  function score(entry, terms, phrase) {
    let points = 0;
    if (entry.names.includes(phrase)) points += 60;
    if (entry.title === phrase) points += 30;
    points += 2 * presence(entry, phrase);
    for (const term of terms) points += presence(entry, term) / terms.length;
    return points;
  }

  function presence(entry, term) {
    let points = 3 * Math.log(1 + entry.passages.filter((text) => text.includes(term)).length);
    if (entry.names.some((name) => name.includes(term))) points += 8;
    if (entry.title.includes(term)) points += 6;
    return points;
  }

  // The first passage with most of the query, from a little before the first word that was found.
  function snippet(entry, terms, phrase) {
    const found = entry.passages.map((text) => [...terms, phrase].filter((x) => text.includes(x)).length);
    const passage = entry.shown.passages[found.indexOf(Math.max(...found))] ?? "";
    const first = [...passage.matchAll(WORD)].find(([word]) => isFound(word, terms))?.index ?? 0;
    const start = first < SNIPPET / 2 ? 0 : passage.lastIndexOf(" ", first - SNIPPET / 4) + 1;
    const end = passage.indexOf(" ", start + SNIPPET);
    const opening = start > 0 ? "… " : "";
    return end < 0 ? opening + passage.slice(start) : `${opening}${passage.slice(start, end)} …`;
  }

  function isFound(word, terms) {
    return terms.some((term) => stemmed(word).includes(term));
  }

  // A bank's own labels may stand in the text, so it is added as text and never as markup.
  function marked(name, text, terms) {
    const element = document.createElement(name);
    for (const part of text.split(new RegExp(`(${WORD.source})`, "u"))) {
      if (isFound(part, terms)) {
        element.appendChild(document.createElement("mark")).append(part);
      } else {
        element.append(part);
      }
    }
    return element;
  }

  function hit(entry, terms, phrase) {
    const link = marked("a", entry.shown.title, terms);
    link.href = entry.shown.address;
    const item = document.createElement("li");
    item.append(link, marked("small", entry.shown.page, []), marked("p", snippet(entry, terms, phrase), terms));
    return item;
  }

  function summary(count) {
    if (count === 0) return "No section has all of these words. Try fewer, or the glossary.";
    if (count === 1) return "One result.";
    return count > MOST_HITS ? `The best ${MOST_HITS} of ${count} results.` : `${count} results.`;
  }

  function search(query) {
    const terms = termsOf(query);
    if (terms.length === 0) return;
    const phrase = stemmed(query);
    const ranked = entries
      .filter((entry) => terms.every((term) => entry.all.includes(term)))
      .map((entry) => ({ entry, points: score(entry, terms, phrase) }))
      .sort((a, b) => b.points - a.points);
    const hits = ranked.slice(0, MOST_HITS).map(({ entry }) => hit(entry, terms, phrase));
    document.getElementById("search-results").replaceChildren(...hits);
    document.getElementById("search-status").textContent = summary(ranked.length);
  }

  addEventListener("DOMContentLoaded", () => {
    const query = new URLSearchParams(location.search).get("q") ?? "";
    const field = document.querySelector(".bd-search-container input");
    field.value = query;
    if (!query) field.focus();
    search(query);
  });
})();
