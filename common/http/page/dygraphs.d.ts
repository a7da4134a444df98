// What the page uses of dygraphs, for the type checker.
declare class Dygraph {
  static defaultInteractionModel: {mousedown: unknown};
  constructor(element: HTMLElement, points: unknown[][], options: object);
  updateOptions(options: object): void;
  resize(): void;
  toDomXCoord(time: number): number;
}
