export function byId<Type extends HTMLElement = HTMLElement>(id: string): Type {
  return document.getElementById(id) as Type;
}

/** Strings become text nodes, so a file's name is never taken for markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]> = {},
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export function say(status: HTMLElement, text: string, tone: 'plain' | 'good' | 'bad' = 'plain'): void {
  status.textContent = text;
  status.dataset.tone = tone;
}

/**
 * Returns a function that enables or disables the button. Unlike the `disabled` attribute, it keeps the
 * keyboard's focus.
 */
export function action(id: string, onClick: () => void): (enabled: boolean) => void {
  const button = byId(id);
  const isEnabled = () => button.getAttribute('aria-disabled') !== 'true';
  button.addEventListener('click', () => isEnabled() && onClick());
  return (enabled) => button.setAttribute('aria-disabled', String(!enabled));
}

/** Takes files dropped on a zone, or chosen with the input inside it. */
export function acceptFiles(zone: HTMLElement, onFiles: (files: File[]) => void): void {
  const accept = (files?: FileList | null) => files?.length && onFiles([...files]);
  const input = zone.querySelector('input') as HTMLInputElement;
  input.addEventListener('change', () => {
    accept(input.files);
    input.value = '';
  });
  for (const type of ['dragover', 'dragleave', 'drop'] as const) {
    zone.addEventListener(type, (event) => {
      event.preventDefault();
      zone.classList.toggle('hovered', type === 'dragover');
      if (type === 'drop') accept(event.dataTransfer?.files);
    });
  }
}

export function downloadLink(file: File, text: string): HTMLAnchorElement {
  return element('a', { className: 'button', href: URL.createObjectURL(file), download: file.name }, text);
}

/** Replaces a container's content, and frees the files that its links held. */
export function replaceDownloads(container: HTMLElement, ...children: Node[]): void {
  for (const link of container.querySelectorAll('a')) URL.revokeObjectURL(link.href);
  container.replaceChildren(...children);
}
