// What a test may ask of any browser.

/** A page in a window of its own. */
export interface Tab {
  /** The value of an expression, awaited. It may reject while the page is being replaced. */
  evaluate<Value = unknown>(code: string): Promise<Value>;
  reload(): Promise<void>;
  /** Moves the mouse. */
  point(x: number, y: number): Promise<void>;
  /** What its scripts have thrown and not caught. WebKit tells only of those after a load. */
  errors(): Promise<string[]>;
  close(): Promise<void>;
}

/** A running browser. */
export interface Driver extends AsyncDisposable {
  open(url: string): Promise<Tab>;
}
