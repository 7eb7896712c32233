// What Web IDL does for a browser's own interfaces, and code written against them relies on.

/** Passed to the constructors that only Sotto may call. */
export const INTERNAL = Symbol('internal');

export function checkInternal(key: unknown): void {
  if (key !== INTERNAL) throw new TypeError('Illegal constructor');
}

/** Names a class, whatever a minifier calls it, and makes its members enumerable. */
export function defineInterface(name: string, type: { prototype: object }): void {
  for (const owner of [type, type.prototype]) {
    const builtIn = owner === type ? ['length', 'name', 'prototype'] : ['constructor'];
    for (const member of Object.getOwnPropertyNames(owner)) {
      if (!builtIn.includes(member)) Object.defineProperty(owner, member, { enumerable: true });
    }
  }
  Object.defineProperty(type, 'name', { value: name });
  Object.defineProperty(type.prototype, Symbol.toStringTag, { value: name, configurable: true });
}

/** Whether a value has an interface, be it Sotto's, the browser's or another frame's. */
export const hasInterface = (value: unknown, name: string): boolean =>
  Object.prototype.toString.call(value) === `[object ${name}]`;

/** Makes `list[index]` work. */
export function exposeItems(list: object, items: readonly unknown[], from = 0): void {
  for (let index = from; index < items.length; index++) {
    Object.defineProperty(list, index, { value: items[index], enumerable: true, configurable: true });
  }
}

export function required<T>(value: T | undefined, what: string): T {
  if (value === undefined) throw new TypeError(`${what} is required.`);
  return value;
}

export const toUnsigned = (value: number): number => value >>> 0;

export function toFloat(value: number, what: string): number {
  const float = Math.fround(value);
  if (!Number.isFinite(float)) throw new TypeError(`${what} must be a finite number, not ${value}.`);
  return float;
}

export function toEnum<T extends string>(value: T, values: readonly T[], what: string): T {
  const text = `${value}` as T;
  if (!values.includes(text)) throw new TypeError(`${what} must be one of ${values.join(', ')}, not "${text}".`);
  return text;
}

export function toSequence<T>(value: Iterable<T>, what: string): T[] {
  if (typeof value !== 'object' || !value?.[Symbol.iterator]) throw new TypeError(`${what} must be an array.`);
  return [...value];
}

/** An array that passes each new item to `check`, has no holes, and tells of every change. */
export function observableArray<T>(check: (item: T) => void, onChange: () => void): T[] {
  const isIndex = (key: string | symbol): boolean => typeof key === 'string' && /^(0|[1-9]\d*)$/.test(key);
  return new Proxy<T[]>([], {
    // Assignments come here too.
    defineProperty(items, key, descriptor) {
      if (isIndex(key)) {
        check(descriptor.value);
        if (Number(key) > items.length) return false;
      } else if (key !== 'length') return Reflect.defineProperty(items, key, descriptor);
      else if (descriptor.value > items.length) return false;
      onChange();
      return Reflect.defineProperty(items, key, descriptor);
    },
    deleteProperty(items, key) {
      if (!isIndex(key)) return Reflect.deleteProperty(items, key);
      if (Number(key) !== items.length - 1) return false;
      onChange();
      items.pop();
      return true;
    },
  });
}

/** The `on…` attributes of one object. Each holds its place among the listeners from when it was first set. */
export class EventHandlers {
  readonly #target: EventTarget;
  readonly #handlers = new Map<string, (event: Event) => unknown>();

  constructor(target: EventTarget) {
    this.#target = target;
  }

  get(type: string): unknown {
    return this.#handlers.get(type) ?? null;
  }

  set(type: string, handler: unknown): void {
    if (typeof handler === 'function') {
      this.#handlers.set(type, handler as (event: Event) => unknown);
      this.#target.addEventListener(type, this.#call);
    } else {
      this.#handlers.delete(type);
      this.#target.removeEventListener(type, this.#call);
    }
  }

  readonly #call = (event: Event): void => {
    this.#handlers.get(event.type)?.call(this.#target, event);
  };
}
