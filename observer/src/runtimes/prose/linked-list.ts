export interface Linked<Item> {
  previous?: Item;
  next?: Item;
}

/** A list whose items hold their own links. A `Set` that one item leaves and joins at each step keeps rebuilding its table. */
export class LinkedList<Item extends Linked<Item>> {
  size = 0;
  private first: Item | undefined;
  private last: Item | undefined;

  append(item: Item): void {
    item.previous = this.last;
    if (this.last) this.last.next = item;
    else this.first = item;
    this.last = item;
    this.size++;
  }

  /** Does nothing if it is not in the list. */
  remove(item: Item): void {
    const { previous, next } = item;
    if (!previous && this.first !== item) return;
    if (previous) previous.next = next;
    else this.first = next;
    if (next) next.previous = previous;
    else this.last = previous;
    item.previous = item.next = undefined;
    this.size--;
  }

  clear(): void {
    while (this.first) this.remove(this.first);
  }

  *[Symbol.iterator](): Generator<Item> {
    for (let item = this.first; item; item = item.next) yield item;
  }
}
