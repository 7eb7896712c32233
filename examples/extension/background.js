// A pop-up cannot show the browser's question about the microphone, so the notes open in a tab.
chrome.action.onClicked.addListener(() => chrome.tabs.create({ url: 'notes.html' }));
