// What the page keeps across a reload, in this browser alone. A fit can be megabytes, too much for localStorage.

const SHELF = "saved";

const finished = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

async function onShelf(mode, act) {
  const opening = indexedDB.open("meshprice");
  opening.onupgradeneeded = () => opening.result.createObjectStore(SHELF);
  const database = await finished(opening);
  try {
    return await finished(act(database.transaction(SHELF, mode).objectStore(SHELF)));
  } finally {
    database.close();
  }
}

// A browser may forbid storage. The page then works as well, and only forgets.
export const save = (name, value) => onShelf("readwrite", (shelf) => shelf.put(value, name)).catch(() => {});

export const recall = (name) => onShelf("readonly", (shelf) => shelf.get(name)).catch(() => undefined);
