export { type FileSinkOptions, type FileSource, fileSink, fileSource } from './files/library.js';
