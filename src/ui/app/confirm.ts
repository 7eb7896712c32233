import { html, render } from 'lit';

/** Asks before something that cannot be undone. */
export function confirmDanger(question: string, consequence: string, action: string): Promise<boolean> {
  const dialog = document.body.appendChild(document.createElement('dialog'));
  Object.assign(dialog, { className: 'confirm', role: 'alertdialog', ariaLabel: question });
  dialog.setAttribute('aria-describedby', 'consequence');
  render(
    html`<h2>${question}</h2>
      <p id="consequence" class="muted">${consequence}</p>
      <form method="dialog" class="row">
        <button value="">Cancel</button><button value="yes" class="primary danger">${action}</button>
      </form>`,
    dialog,
  );
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue === 'yes');
    };
  });
}
