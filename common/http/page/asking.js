// Asks the daemon. Its token, if it has one, stays in this tab and never enters an address.

class NeedsToken extends Error {}

/** @param {string} page @param {Record<string, string>} query */
async function ask(page, query) {
  const giveUp = new AbortController();
  setTimeout(() => giveUp.abort(), 8e3);
  const token = sessionStorage.getItem('token');
  const answer = await fetch(`${page}?${new URLSearchParams(query)}`,
                             {cache: 'no-store', signal: giveUp.signal, headers: token ? {Authorization: `Bearer ${token}`} : {}});
  if (answer.status === 401)
    throw new NeedsToken();
  return answer.json();
}

/**
 * Asks again only for another query, unless `isFresh`. So a page that is left open costs a hub's daemons nothing.
 * @template T
 */
class LastAnswer {
  /** @param {string} page */
  constructor(page) {
    this.page = page;
    this.query = '';
    /** @type {?T} */
    this.answer = null;
  }

  /** @param {Record<string, string>} query @param {boolean} isFresh @returns {Promise<T>} */
  async get(query, isFresh) {
    if (!isFresh && this.answer && this.query === JSON.stringify(query))
      return this.answer;
    const answer = await ask(this.page, query);
    [this.answer, this.query] = [answer, JSON.stringify(query)];
    return answer;
  }
}
