// What the page keeps across a reload, in this browser alone. A fit can be megabytes, too much for localStorage.

const STORE = "saved";

const finished = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

async function inStore(mode, act) {
  const opening = indexedDB.open("meshprice");
  opening.onupgradeneeded = () => opening.result.createObjectStore(STORE);
  const database = await finished(opening);
  try {
    return await finished(act(database.transaction(STORE, mode).objectStore(STORE)));
  } finally {
    database.close();
  }
}

// A browser may forbid storage. The page then works as well, and only forgets.
export const save = (name, value) => inStore("readwrite", (store) => store.put(value, name)).catch(() => {});

export const recall = (name) => inStore("readonly", (store) => store.get(name)).catch(() => undefined);
